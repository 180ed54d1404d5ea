"""Importance sampling: the time to a precision, and whether its intervals are honest."""

import time

import simharq
from known_answers import erlang_tail
from measure import Figure, at_most

_CASES = {
    "fully-cumulative, fast, 20 dB": {
        "network.fading": "fast",
        "network.snr_db": 20,
        "protocol.strategy": "fully-cumulative",
    },
    "non-cumulative, fast, 30 dB": {"network.fading": "fast", "network.snr_db": 30},
    "non-cumulative, slow, los 0.96 to 0.98, 15 dB": {
        "network.los": [0.96, 0.97, 0.96, 0.98, 0.97],
        "network.snr_db": 15,
    },
}
# A true 95% interval covers fewer than 87 of 100 times in one experiment of 2,000.
_FEWEST_COVERING = 87


def rare():
    for name, changes in _CASES.items():
        scenario = simharq.load("five-hop", changes)
        began = time.perf_counter()
        result = simharq.run(scenario, rare=True, precision=0.02)
        took, truth = time.perf_counter() - began, result.exact.pdp
        yield at_most(f"{name}: PDP {truth:.5g} and PDV to 2%", took, 10, "s")
        runs = [simharq.run(scenario, rare=True, packets=20_000, seed=seed) for seed in range(100)]
        for metric in ("pdp", "pdv"):
            intervals = (getattr(run.metrics, f"{metric}_ci") for run in runs)
            covering = sum(low <= getattr(result.exact, metric) <= high for low, high in intervals)
            what = f"  intervals that cover the exact {metric.upper()}"
            yield Figure(what, f"{covering} of 100", "about 95", covering >= _FEWEST_COVERING)


_FIVE_HOPS = {
    "network": {"los": [0.1, 0.5, 0.1, 0.3, 0.7], "snr_db": 10, "fading": "fast"},
    "protocol": {"q": [8] * 5},
    "timing": {"deadline": 14},
    "traffic": {"kind": "periodic", "interval": 2},
}
_M_D_1 = {
    "network": {"los": [1], "snr_db": 10},
    "protocol": {"q": [1]},
    "timing": {"deadline": 35},
    "traffic": {"kind": "poisson", "interval": 1.4},
}


def rare_loaded():
    for name, tables in (("M/D/1", _M_D_1), ("five hops, periodic", _FIVE_HOPS)):
        scenario = simharq.Scenario(**tables)
        truth = erlang_tail(1 / 1.4, 34) if tables is _M_D_1 else simharq.exact(scenario).pdv
        began = time.perf_counter()
        simharq.run(scenario, rare=True, precision=0.05)
        yield at_most(f"{name}: PDV {truth:.3g} to 5%", time.perf_counter() - began, 60, "s")
        runs = (simharq.run(scenario, rare=True, packets=8000, seed=seed) for seed in range(100))
        covering = sum(run.metrics.pdv_ci[0] <= truth <= run.metrics.pdv_ci[1] for run in runs)
        yield Figure("  intervals that cover it", f"{covering} of 100", "≥ 90", covering >= 90)
