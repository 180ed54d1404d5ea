"""Random runs whose true metrics are known. Each gives a function of the seed, and the truth."""

import mpmath
import numpy as np
import pandas as pd

import simharq
import simharq_analysis

METRICS = ("pdp", "p_late", "pdv", "mean_delay_us")


def erlang_tail(load, wait):
    """P(W > wait) in an M/D/1 queue with a service time of 1. The sum cancels, hence mpmath."""
    with mpmath.workdps(60 + int(wait)):
        terms = (mpmath.mpf(load) * (k - mpmath.mpf(wait)) for k in range(int(wait) + 1))
        total = sum(x**k / mpmath.factorial(k) * mpmath.exp(-x) for k, x in enumerate(terms))
        return float(1 - (1 - mpmath.mpf(load)) * total)


def wait_with_tail(load, tail):
    low, high = 0.0, 150.0
    while high - low > 0.001:
        middle = (low + high) / 2
        low, high = (middle, high) if erlang_tail(load, middle) > tail else (low, middle)
    return round(high, 3)


def table_of(born_ns, delay_ns, lost):
    return pd.DataFrame(
        {
            "packet": np.arange(born_ns.size),
            "generated_ns": born_ns,
            "outcome": pd.Categorical.from_codes(lost.astype(int), ["on_time", "dropped"]),
            "delay_ns": pd.arrays.IntegerArray(delay_ns, lost),
            "attempts": 1,
            "drop_hop": pd.arrays.IntegerArray(np.ones_like(born_ns), ~lost),
            "drop_reason": pd.Categorical.from_codes(lost.astype(int) - 1, ["budget"]),
        }
    )


def queue(load, expected_late, packets=50_000, warmup=2000):
    """M/D/1, by Lindley's recursion, so that the intervals are judged apart from the engines."""
    wait = wait_with_tail(load, expected_late / packets)
    late = erlang_tail(load, wait)

    def metrics(seed):
        gaps = np.random.default_rng(seed).exponential(1000 / load, packets + warmup)
        born = gaps.cumsum().round().astype(np.int64)
        lead = born - 1000 * np.arange(born.size)
        delay = np.maximum.accumulate(lead) - lead + 1000
        table = table_of(born[warmup:], delay[warmup:], np.zeros(packets, bool))
        return simharq_analysis.analyze(table, 1 + wait)

    return metrics, (0, late, late, 1 + load / (2 * (1 - load)))


def bursts(count, length=50, rate=0.2):
    """Gilbert's two states, which lose all or nothing; delays are 4 to 12 ms, and 10 is due."""
    packets = round(count * length / rate)

    def metrics(seed):
        draw = np.random.default_rng(seed)
        runs = draw.geometric([rate / (1 - rate) / length, 1 / length], (4 * count + 999, 2))
        lost = np.tile([False, True], len(runs)).repeat(runs.ravel())[-packets - 999 : -999]
        delay = draw.integers(4 * 10**6, 12 * 10**6, packets)
        return simharq_analysis.analyze(table_of(np.arange(packets) * 10**8, delay, lost), "10 ms")

    return metrics, (rate, (1 - rate) / 4, rate + (1 - rate) / 4, 8000)


def lone(changes, packets=10_000):
    scenario = simharq.load("five-hop", {"network.snr_db": 50, **changes})
    scenario = scenario.updated({"protocol.q": simharq.allocate(scenario).q})
    exact = simharq.exact(scenario)
    truth = tuple(getattr(exact, name) for name in METRICS)
    return lambda seed: simharq.run(scenario, packets=packets, seed=seed).metrics, truth
