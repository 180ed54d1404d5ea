"""How often the 95% intervals cover known values, and how wide they are for it."""

import math
import warnings
from collections import Counter

import numpy as np

import simharq
from known_answers import METRICS, bursts, lone, queue
from measure import Figure

SEEDS = 300
_PLENTY = 100
"""Independent events' worth."""


def cases():
    for load in (0.5, 0.7, 0.8, 0.9):
        for late in (1, 10, 1000):
            yield f"M/D/1 at load {load}, {late:,} late expected", queue(load, late)
    yield "M/D/1 at load 0.9, 60,000 late of 300,000", queue(0.9, 60_000, 300_000)
    for count, length, rate in ((20, 50, 0.2), (20, 5, 0.01), (20, 2, 0.2), (400, 20, 0.1)):
        yield f"{count} bursts of {length}, loss {rate}", bursts(count, length, rate)
    for packets in (10_000, 200_000):
        yield f"lone packets at 50 dB, {packets:,}", lone({}, packets)
    counter = {"protocol.strategy": "fully-cumulative", "timing.nack": 20}
    yield "lone packets at 50 dB, a counter and a slow NACK", lone(counter, 100_000)


def honesty():
    for what, (metrics, truth) in cases():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", simharq.SimharqWarning)
            runs = [metrics(seed) for seed in range(SEEDS)]
        yield from _judged(what, runs, dict(zip(METRICS, truth, strict=True)))


def _judged(what, runs, truth):
    covered, widths = Counter(), {}
    for name, value in truth.items():
        ends = np.array([getattr(run, f"{name}_ci") for run in runs])
        covered[name] = np.mean((ends[:, 0] <= value) & (value <= ends[:, 1]))
        spread = np.std([getattr(run, name) for run in runs], ddof=1)
        if spread and value / spread > math.sqrt(_PLENTY) and "lone" not in what:
            widths[name] = np.diff(ends).mean() / (2 * 1.96 * spread)
    shown = ", ".join(f"{name} {share:.1%}" for name, share in covered.items())
    yield Figure(f"{what}: covered", shown, "≥ 92%", min(covered.values()) >= 0.92)
    if widths:
        shown = ", ".join(f"{name} {ratio:.2f}×" for name, ratio in widths.items())
        yield Figure("  width over the spread's", shown, "≤ 1.5×", max(widths.values()) <= 1.5)
