"""Both engines beside the baselines in peers/, on the five-hop job."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import simharq
from measure import PEERS, Figure, at_least, at_most, best_in_turns, peer_rate

FADINGS = ("slow", "fast")
LOADED = {"traffic.kind": "poisson", "traffic.interval": 3}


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
    yield from _beside_peers("batch", {}, ("plain_numpy.py", 4), ("ns3_core", 30), 1.7)


def loaded():
    yield from _beside_peers("loaded", LOADED, ("loaded_numpy.py", 6), ("ns3_loaded", 50), 1.5)


def _beside_peers(what, changes, numpy, ns3, two_threads):
    """``numpy`` and ``ns3`` are each a program, and the least lead over it."""
    gap = [str(changes["traffic.interval"])] if changes else []
    with tempfile.TemporaryDirectory() as folder:
        peers = {"NumPy": ([sys.executable, PEERS / numpy[0]], 3_000_000, numpy[1])}
        if program := _build_ns3(Path(folder), ns3[0]):
            peers["ns-3"] = ([program], 300_000, ns3[1])
        else:
            yield Figure("ns-3", "skipped: it needs g++ and Debian's libns3-dev")
        for fading in FADINGS:
            ours = partial(our_rate, 2**25, {"network.fading": fading, **changes})
            rates = best_in_turns(
                {"one": ours, "two": partial(ours, workers=2)}
                | {name: partial(peer_rate, *peers[name][:2], fading, *gap) for name in peers},
                rounds=8,
            )
            for name, (_, _, floor) in peers.items():
                detail = f"({rates['one'] / 1e6:.1f} against {rates[name] / 1e6:.2f} million/s)"
                title = f"{what}, one core, {fading} fading, over {name}"
                yield at_least(title, rates["one"] / rates[name], floor, detail)
            title = f"{what}, two threads over one, {fading} fading"
            yield at_least(title, rates["two"] / rates["one"], two_threads)


def extensions():
    """What each departure from the paper's model costs the batch engine."""
    cases = {
        "the paper's case": {},
        "correlated fading": {"network.fading": "correlated", "network.correlation": 0.9},
        "incremental redundancy": {"protocol.combining": "incremental"},
        "blocklength 200": {"network.blocklength": 200},
        "one-hop listening": {"protocol.strategy": "one-hop-listening"},
        "5% of feedback lost": {"feedback.loss": 0.05},
        "Poisson traffic, queues of 5": LOADED | {"traffic.queue_capacity": 5},
    }
    rates = best_in_turns(
        {name: partial(our_rate, 10_000_000, changes) for name, changes in cases.items()}
    )
    paper = rates.pop("the paper's case")
    for name, rate in rates.items():
        yield Figure(f"batch, {name}, over slow-fading chase", f"{rate / paper:.2f}×")


def radios():
    """Five loaded hops; with slots, a packet comes every 6 µs, as retries take longer."""
    curve = simharq.load("nr-factory").to_dict()["network"]["bler"]
    slots = {"timing.slot": 0.75, "timing.half_duplex": True, "timing.deadline": 20}
    slots |= LOADED | {"traffic.interval": 6}
    quick = {
        "plain": LOADED,
        "slots": slots,
        "a curve": LOADED | {"network.bler": curve, "network.snr_db": 6},
    }
    rates = best_in_turns({name: partial(our_rate, 2**24, each) for name, each in quick.items()})
    plain = rates.pop("plain")
    for name, rate in rates.items():
        yield at_least(
            f"{name}, over the plain loaded chain",
            rate / plain,
            0.5,
            f"({rate / 1e6:.1f} million/s)",
        )
    snr_db = 5 + 10 * np.log10(np.random.default_rng(1).exponential(size=(5, 100_000)))
    traces = [{"time_us": np.arange(100_000) * 200, "snr_db": row} for row in snr_db]
    hard = {
        "parallel HARQ": slots | {"protocol.harq": "parallel"},
        "Doppler": LOADED | {"network.fading": "doppler", "network.doppler_hz": 5000},
        "traces": LOADED
        | {"network.snr_trace": traces, "network.los": None, "network.snr_db": None},
    }
    for name, changes in hard.items():
        rates = best_in_turns(
            {
                "batch": partial(our_rate, 2**21, changes),
                "simpy": partial(our_rate, 5000, changes, engine="simpy"),
            },
            rounds=3,
        )
        detail = f"({rates['batch'] / 1e6:.1f} million against {rates['simpy']:,.0f} packets/s)"
        yield at_least(f"{name}, batch over SimPy", rates["batch"] / rates["simpy"], 200, detail)


def doppler():
    """Plain simulation of the generator against theory, where the PDP is near 1e-5."""
    scenario = simharq.Scenario(
        network={"los": [0], "snr_db": 20, "fading": "doppler", "doppler_hz": 1.5e5},
        protocol={"q": [3]},
    )
    scenario = simharq.plan(
        scenario.updated({"timing.deadline": 9}), target_pdv=1e-5, solve_for="snr_db"
    ).scenario
    result = simharq.run(scenario, packets=6 * 10**8, workers=2)
    miss = 100 * abs(result.metrics.pdp / result.exact.pdp - 1)
    yield at_most(f"Doppler, {result.metrics.dropped:,} drops, off theory by", miss, 5, "%")


def policy():
    def cumulative(arrival):
        left = 0 if arrival.counter is None else arrival.counter - arrival.heard
        return arrival.q[arrival.hop - 1] + left

    strategies = {
        "built in": "fully-cumulative",
        "policy": simharq.Policy(cumulative, counter=True),
    }
    jobs = (
        ("batch, lone", 2**24, {}, "batch"),
        ("batch, loaded", 2**24, LOADED, "batch"),
        ("SimPy", 5000, {}, "simpy"),
    )
    for what, packets, changes, engine in jobs:
        rates = best_in_turns(
            {
                name: partial(
                    our_rate, packets, changes | {"protocol.strategy": each}, engine=engine
                )
                for name, each in strategies.items()
            }
        )
        yield at_least(
            f"a Policy over a built-in strategy, {what}", rates["policy"] / rates["built in"], 0.8
        )


def _build_ns3(folder, name):
    program = folder / name
    command = ["g++", "-O2", "-std=c++17", PEERS / f"{name}.cc", "-lns3-core", "-o", program]
    try:
        subprocess.run(command, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return program
