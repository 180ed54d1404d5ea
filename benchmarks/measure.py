"""What the benchmarks share: timing in turns, child processes, and a line of the report."""

import json
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

PEERS = Path(__file__).parent / "peers"
SIMHARQ = [sys.executable, "-m", "simharq"]
# A child's peak starts at its parent's size, so a small process stands in between.
_WATCHER = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


class Figure(NamedTuple):
    what: str
    value: str
    target: str = ""
    met: bool | None = None


class Usage(NamedTuple):
    output: dict
    seconds: float
    megabytes: float


def at_least(what, ratio, floor, detail=""):
    return Figure(what, f"{ratio:.2f}× {detail}".strip(), f"≥ {floor:g}×", ratio >= floor)


def at_most(what, value, ceiling, unit):
    return Figure(what, f"{value:.3g} {unit}", f"≤ {ceiling:g} {unit}", value <= ceiling)


def best_in_turns(contestants, rounds=5):
    """Each one's best rate. Taking turns spreads the machine's moods over all of them."""
    rates = [{name: rate() for name, rate in contestants.items()} for _ in range(rounds)]
    return {name: max(turn[name] for turn in rates) for name in contestants}


def seconds(call):
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def peer_rate(command, packets, *more):
    done = subprocess.run([*command, str(packets), *more], capture_output=True, check=True)
    return json.loads(done.stdout)["packets_per_s"]


def usage_of(*arguments):
    """Runs a simharq command, start-up included, and gives its time and peak memory."""
    began = time.perf_counter()
    command = [sys.executable, "-c", _WATCHER, *SIMHARQ, *map(str, arguments), "--json"]
    done = subprocess.run(command, capture_output=True, check=True)
    output, _, peak = done.stdout.rstrip().rpartition(b"\n")
    megabytes = int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6
    return Usage(json.loads(output), time.perf_counter() - began, megabytes)
