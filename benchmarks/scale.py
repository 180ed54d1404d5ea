"""Memory and time of long runs, each in a process of its own."""

import signal
import subprocess
import tempfile
import time

from measure import SIMHARQ, Figure, at_most, usage_of

_QUEUED = (
    *("--set", "traffic.kind=poisson", "--set", "traffic.interval=3"),
    *("--set", "feedback.loss=0.05"),
)


def million():
    with tempfile.TemporaryDirectory() as folder:
        run = usage_of("run", "five-hop", "--packets", 10**6, "--record", "events", "--out", folder)
        analysis = usage_of("analyze", folder)
    assert analysis.output["pdp"] == run.output["pdp"]
    yield at_most("10⁶ packets in SimPy with the full log, memory", run.megabytes, 1000, "MB")
    yield at_most("analysing that log, memory", analysis.megabytes, 1000, "MB")
    yield Figure("the two, time", f"{run.seconds:.0f} s and {analysis.seconds:.0f} s")


def billion():
    in_ms = ("traffic.kind=poisson", "traffic.interval=3 ms", "timing.transmission=1 ms")
    cases = {"lone": (), "queued": _QUEUED[:4], "queued in ms": [f"--set={key}" for key in in_ms]}
    for name, changes in cases.items():
        run = usage_of("run", "five-hop", *changes, "--packets", 10**9, "--workers", 2)
        what = f"10⁹ packets, {name}, on two threads in {run.seconds:.0f} s, memory"
        yield at_most(what, run.megabytes, 500, "MB")
    for engine in ("batch", "simpy"):
        yield at_most(f"Ctrl-C to the report, {engine}", _interruption(engine), 1, "s")


def growth():
    command = ("run", "five-hop", *_QUEUED, "--engine", "simpy", "--packets")
    small, large = (usage_of(*command, packets) for packets in (10**5, 10**6))
    time_ratio = large.output["elapsed_s"] / small.output["elapsed_s"]
    # A fifth is allowed for the noise of a single timing.
    yield at_most("queued traffic, 10⁶ over 10⁵ packets, time", time_ratio, 12, "×")
    yield at_most("the same, memory", large.megabytes / small.megabytes, 10, "×")


def _interruption(engine):
    # A background job ignores Ctrl-C, and its children would too.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    command = [*SIMHARQ, "run", "five-hop", "--packets", "1e11", "--engine", engine]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
        time.sleep(10)
        began = time.perf_counter()
        child.send_signal(signal.SIGINT)
        assert b"Interrupted" in child.stdout.read()
        return time.perf_counter() - began
