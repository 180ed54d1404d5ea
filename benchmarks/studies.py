"""A sweep's own overhead, and the time to reproduce the paper."""

import tempfile

import numpy as np

import simharq
from measure import Figure, at_most, seconds, usage_of


def sweep():
    """The baseline is a bare loop over `run`, which stores nothing and draws nothing."""
    nacks, scenario = np.arange(10) / 10, simharq.load("five-hop", {"run.packets": 10**6})

    def bare_loop(snrs):
        for snr_db in snrs:
            for nack in nacks:
                simharq.run(scenario.updated({"network.snr_db": snr_db, "timing.nack": nack}))

    bare_loop([5])
    snrs = np.arange(100) / 5
    with tempfile.TemporaryDirectory() as folder:

        def swept():
            vary = {"network.snr_db": snrs, "timing.nack": nacks}
            simharq.sweep(scenario, vary, workers=1, out=folder)

        # Other SNRs by a hair, so that the loop leaves the sweep no cached outage.
        bare, whole, again = (seconds(f) for f in (lambda: bare_loop(snrs + 1e-6), swept, swept))
    what = "1,000 points of 10⁶ packets on one core, over a bare loop"
    yield at_most(f"{what} ({whole:.0f} s against {bare:.0f} s)", whole / bare, 1.25, "×")
    yield Figure("the same sweep again, with every point stored", f"{again:.1f} s")


def reproduce():
    with tempfile.TemporaryDirectory() as folder:
        usage = usage_of("reproduce", "--out", folder, "--workers", 2)
    yield at_most("reproduce on two cores", usage.seconds, 120, "s")
