"""What every engine promises, and theory too where it applies."""

import numpy as np
import pytest

import simharq
from generated import CURVE
from simharq.engines.choice import ENGINES
from simharq.engines.interface import Crew
from simharq.engines.task import Task
from simharq.resolving.what_works import COVERAGES, what_works
from simharq.running.job import Job
from simharq.scenario.chain import chain_of
from simharq.strategies import STRATEGIES
from simharq.strategies.strategy import Strategy
from simharq.theory.coverage import THEORY
from support import FIVE_HOP_Q, ROOT, five_hop, quietly

every_engine = pytest.mark.parametrize("engine", ENGINES, ids=lambda engine: engine.coverage.title)
USES = {
    "a script": {"script": [{"decode": "fail"}]},
    "expectations": {"expect": [{"outcome": "late"}]},
    "Poisson traffic": {"traffic__kind": "poisson", "traffic__interval": 9},
    "listed times": {"traffic__kind": "times", "traffic__times": [0, 1, 2]},
    "traffic": {"traffic__kind": "periodic", "traffic__interval": 9},
    "a code's curve": {"network__bler": CURVE},
    "Doppler": {"network__fading": "doppler", "network__doppler_hz": 1e5},
    "an SNR trace": {
        "network__snr_trace": [{"time_us": [0], "snr_db": [9]}] * 5,
        "network__los": None,
        "network__snr_db": None,
        "network__fading": None,
    },
    "parallel HARQ under traffic": {
        "protocol__harq": "parallel",
        "timing__slot": 1,
        "timing__deadline": 20,
        "traffic__kind": "periodic",
        "traffic__interval": 9,
    },
    "unevenly spaced retries": {"feedback__loss": 0.1, "timing__ack_timeout": 3},
    "correlated fading": {"network__fading": "correlated", "network__correlation": 0.5},
    "short blocks": {"network__blocklength": 100},
    "Type-1 ARQ": {"protocol__combining": "none"},
    "incremental redundancy": {"protocol__combining": "incremental"},
}
OPTIONS = {
    "a packet table": {"record": "packets"},
    "an event log": {"record": "events"},
    "several workers": {"workers": 2},
    "a stopping rule": {"precision": 0.1},
}


def task_of(**changes):
    scenario = five_hop(protocol__q=FIVE_HOP_Q, network__fading="fast", **changes)
    return Task(scenario, chain_of(scenario), tuple(FIVE_HOP_Q))


def total(slices):
    first, *others = (part.tally for part in slices)
    return first.plus(others)


@every_engine
def test_a_range_gives_the_same_packets_however_it_is_cut(engine):
    task, start = task_of(), 2**33 + 5

    def tally(*cuts):
        ranges = map(range, np.add(start, cuts[:-1]), np.add(start, cuts[1:]))
        return total(engine.slices(task, ranges, Crew()))

    whole, pieces = tally(0, 1500), tally(0, 1, 8, 1031, 1500)
    assert (whole.packets, whole.first_packet.min()) == (1500, start)
    for name in ("fates", "counts", "first_packet"):
        np.testing.assert_array_equal(getattr(whole, name), getattr(pieces, name))
    assert (whole.tried, whole.decoded) == (pieces.tried, pieces.decoded)


@every_engine
def test_its_metrics_leave_out_the_warm_up_and_agree_with_theory(engine):
    """Within twice the reach of the 95% intervals: a level of 0.01% each."""
    task = task_of(run__packets=3100, run__warmup=100)
    with Job(task.scenario, task.chain, engine).started() as slices:
        tally = total(slices)
    metrics, exact = quietly(engine.metrics, task, tally), simharq.exact(task.scenario)
    assert metrics.packets == 3000
    for name in ("pdp", "mean_delay_us"):
        low, high = getattr(metrics, f"{name}_ci")
        assert getattr(metrics, name) == pytest.approx(getattr(exact, name), abs=high - low)
    reach = np.diff(metrics.pdp_ci)[0] / 2 / metrics.pdp
    assert engine.relative_error(task, tally) == pytest.approx(reach / 1.96, rel=0.1)


@every_engine
def test_it_stops_when_told(engine):
    crew = Crew()
    crew.stop.set()
    assert total(engine.slices(task_of(), [range(5), range(5, 10)], crew)).packets == 5


GAPS = [(coverage, gap) for coverage in COVERAGES for gap in coverage.gaps]


@pytest.mark.parametrize(("coverage", "gap"), GAPS, ids=[f"{c.title}: {g.label}" for c, g in GAPS])
def test_each_gap_is_refused_by_its_key(coverage, gap):
    changes, options = {}, {}
    for feature in gap.features:
        if feature.label == "your own code":
            options[feature.key] = [print] if feature.key == "processes" else print
        elif feature.label in OPTIONS:
            options |= OPTIONS[feature.label]
        else:
            changes |= USES[feature.label]
    scenario = five_hop(protocol__q=FIVE_HOP_Q, **changes)
    engine = next((engine for engine in ENGINES if engine.coverage is coverage), None)
    if engine:
        options |= {"engine": engine.name, "rare": engine.weighted}
    elif options:
        assert coverage is THEORY
        assert simharq.run(scenario, packets=3, gains=lambda *_: 1).exact is None
        return
    with pytest.raises(simharq.ScenarioError, match="does not cover") as refusal:
        (simharq.run if engine else simharq.exact)(scenario, **options)
    assert gap.features[0].key in [problem.key for problem in refusal.value.problems]


def test_the_manual_has_the_table_of_what_works():
    assert what_works() in (ROOT / "docs" / "model.md").read_text(encoding="utf-8")


def test_a_new_strategy_is_one_function(monkeypatch):
    """Its table has two dimensions, and it may give a hop less than its own attempts."""

    def odd(arrival):
        left = 0 if arrival.counter is None else arrival.counter // 2 - arrival.heard % 3
        return (arrival.q[arrival.hop - 1] + left) % 5

    monkeypatch.setitem(STRATEGIES, "one-hop-listening", Strategy("odd", odd, counter=True))
    scenario = five_hop(protocol__strategy="one-hop-listening", protocol__q=[4, 1, 2, 3, 2])
    simpy, batch = (
        simharq.run(scenario, packets=2000, engine=name, record="packets")
        for name in ("simpy", "batch")
    )
    assert simpy.packets.equals(batch.packets)
    for rare in (False, True):
        metrics = quietly(simharq.run, scenario, packets=50_000, rare=rare).metrics
        assert metrics.pdp == pytest.approx(batch.exact.pdp, abs=np.diff(metrics.pdp_ci)[0])
    assert quietly(simharq.allocate, scenario).pdp < batch.exact.pdp
