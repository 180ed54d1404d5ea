"""Both engines beside the baselines in peers/, on the five-hop job."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import simharq
from measure import PEERS, Figure, at_least, best_in_turns, peer_rate

FADINGS = ("slow", "fast")


def our_rate(packets, changes, **options):
    scenario = simharq.load("five-hop", {"protocol.q": [3, 2, 3, 2, 2], **changes})
    return packets / simharq.run(scenario, packets=packets, **options).elapsed_s


def simpy():
    def logged_rate(changes):
        with tempfile.TemporaryDirectory() as folder:
            return our_rate(20_000, changes, record="events", out=folder)

    for fading in FADINGS:
        changes = {"network.fading": fading}
        peer = [sys.executable, PEERS / "plain_simpy.py"]
        rates = best_in_turns(
            {
                "peer": partial(peer_rate, peer, 20_000, fading),
                "no log": partial(our_rate, 20_000, changes, engine="simpy"),
                "full log": partial(logged_rate, changes),
            },
            rounds=3,
        )
        for name, floor in (("no log", 1), ("full log", 0.7)):
            detail = f"({rates[name]:,.0f} against {rates['peer']:,.0f} packets/s)"
            what = f"SimPy, {name}, {fading} fading, over plain SimPy"
            yield at_least(what, rates[name] / rates["peer"], floor, detail)


def batch():
    with tempfile.TemporaryDirectory() as folder:
        peers = {"NumPy": ([sys.executable, PEERS / "plain_numpy.py"], 3_000_000, 4)}
        if ns3 := _build_ns3(Path(folder)):
            peers["ns-3"] = ([ns3], 300_000, 30)
        else:
            yield Figure("ns-3", "skipped: it needs g++ and Debian's libns3-dev")
        for fading in FADINGS:
            ours = partial(our_rate, 2**24, {"network.fading": fading})
            rates = best_in_turns(
                {"one": ours, "two": partial(ours, workers=2)}
                | {name: partial(peer_rate, *peer[:2], fading) for name, peer in peers.items()},
                rounds=12,
            )
            for name, (_, _, floor) in peers.items():
                detail = f"({rates['one'] / 1e6:.1f} against {rates[name] / 1e6:.2f} million/s)"
                what = f"batch, one core, {fading} fading, over {name}"
                yield at_least(what, rates["one"] / rates[name], floor, detail)
            what = f"batch, two threads over one, {fading} fading"
            yield at_least(what, rates["two"] / rates["one"], 1.7)


def extensions():
    """What each departure from the paper's model costs the batch engine."""
    cases = {
        "the paper's case": {},
        "correlated fading": {"network.fading": "correlated", "network.correlation": 0.9},
        "incremental redundancy": {"protocol.combining": "incremental"},
        "blocklength 200": {"network.blocklength": 200},
        "one-hop listening": {"protocol.strategy": "one-hop-listening"},
    }
    rates = best_in_turns(
        {name: partial(our_rate, 10_000_000, changes) for name, changes in cases.items()}
    )
    paper = rates.pop("the paper's case")
    for name, rate in rates.items():
        yield Figure(f"batch, {name}, over slow-fading chase", f"{rate / paper:.2f}×")


def _build_ns3(folder):
    program = folder / "ns3_core"
    command = ["g++", "-O2", "-std=c++17", PEERS / "ns3_core.cc", "-lns3-core", "-o", program]
    try:
        subprocess.run(command, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return program
