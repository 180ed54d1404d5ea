import numpy as np
import pandas as pd
import pytest

import simharq
import simharq_analysis
from known_answers import erlang_tail
from simharq_analysis.counting.rounding import RESOLUTION
from support import FIVE_HOP_Q, clear_air, five_hop, quietly

LOADS = {
    "light": {"traffic__kind": "poisson", "traffic__interval": 3},
    "overloaded": {"traffic__kind": "periodic", "traffic__interval": 1.2},
    "full queues": {
        "traffic__kind": "poisson", "traffic__interval": 1, "traffic__queue_capacity": 3000,
        "feedback__loss": 0.1,
    },
}  # fmt: skip


def loaded(name, **changes):
    return five_hop(protocol__q=FIVE_HOP_Q, **LOADS[name] | changes)


def m_d_1(load, deadline, **changes):
    return clear_air(
        [1], timing__nack=0, timing__deadline=deadline, traffic__kind="poisson",
        traffic__interval=1 / load, run__packets=None, **changes,
    )  # fmt: skip


@pytest.fixture
def short_ranges(monkeypatch):
    monkeypatch.setattr("simharq.engines.compiled.engine.BatchEngine.range_packets", 9001)
    monkeypatch.setattr("simharq.tracing.lead_in._RANGE", 9001)


@pytest.mark.parametrize("load", LOADS)
@pytest.mark.parametrize("lead_in", [1, 8192])
def test_neither_workers_nor_ranges_change_anything(load, lead_in, monkeypatch, request):
    def result(**options):
        scenario = loaded(load, run__warmup=77)
        return quietly(simharq.run, scenario, packets=140_000, record="packets", **options)

    whole = result()
    request.getfixturevalue("short_ranges")
    monkeypatch.setattr("simharq.engines.compiled.loaded.LEAD_IN", lead_in)
    for pieces in (result(), result(workers=3)):
        assert pieces.packets.equals(whole.packets)
        assert pieces.metrics.to_dict() == whole.metrics.to_dict()
    assert whole.engine == "batch"


def test_the_tail_of_m_d_1_is_erlangs():
    """Each point within twice its band's reach: a level of 0.01%."""
    metrics = simharq.run(m_d_1(0.8, 17), packets=2 * 10**7).metrics
    tail = metrics.tail.set_index("delay_us")
    for delay in (1, 2, 5, 10, 17, 21):
        share, low, high = tail.loc[delay]
        assert share == pytest.approx(erlang_tail(0.8, delay - 1), abs=high - low)
        assert high - low < share
    assert tuple(tail.loc[17]) == (metrics.pdv, *metrics.pdv_ci)
    assert list(metrics.delay_percentiles_us)[-3:] == ["99.99", "99.999", "99.9999"]


def test_precision_stops_where_the_interval_is_narrow_and_no_drop_is_waited_for():
    one, two = (simharq.run(m_d_1(0.8, 10), precision=0.03, workers=n) for n in (1, 2))
    metrics = one.metrics
    assert (one.precision_met, metrics.pdp) == (True, 0)
    assert 10**5 < metrics.packets < 10**7
    assert np.diff(metrics.pdv_ci)[0] / metrics.pdv / 3.92 <= 0.03
    assert metrics.to_dict() == two.metrics.to_dict() == simharq.run(one.scenario).metrics.to_dict()


def test_a_queue_that_can_overflow_is_waited_for():
    with pytest.warns(simharq.SimharqWarning, match="the limit of 50,000 packets came"):
        simharq.run(m_d_1(0.5, 3, traffic__queue_capacity=50), precision=0.1, packets=50_000)


def test_too_many_delays_are_rounded_alike_everywhere(monkeypatch, short_ranges):
    for module in ("simharq_analysis.counting.tally", "simharq.engines.compiled.loaded"):
        monkeypatch.setattr(f"{module}.MOST_DELAYS", 3000)
    slow = {"timing__transmission": 500, "timing__processing": 500, "timing__deadline": 7777.777}
    result = simharq.run(loaded("light", **slow, traffic__interval=3000), record="packets")
    metrics, delays = result.metrics, result.packets["delay_ns"].dropna().to_numpy()
    assert metrics.late == (delays > 7_777_777).sum()
    assert metrics.mean_delay_us == pytest.approx(delays.mean() / 1000, rel=1e-12)
    assert metrics.delay_resolution == RESOLUTION
    for name, value in metrics.delay_percentiles_us.items():
        exact = np.percentile(delays, float(name), method="inverted_cdf") / 1000
        assert exact <= value <= exact * (1 + RESOLUTION)
    assert simharq_analysis.analyze(result.packets).tail.equals(metrics.tail)


@pytest.mark.parametrize("capacity", [None, 1])
def test_a_packet_of_a_long_run_is_replayed_with_those_that_delayed_it(capacity, short_ranges):
    scenario = loaded("light", traffic__interval=2, traffic__queue_capacity=capacity)
    table = simharq.run(scenario, record="packets").packets
    slowest = int(table["delay_ns"][50_000:].idxmax())
    trace = simharq.trace(scenario, slowest)
    pd.testing.assert_frame_equal(
        trace.packets, table.loc[[slowest]].reset_index(drop=True), check_categorical=False
    )
    assert trace.delayed_by
    assert slowest - 30 < min(trace.delayed_by) <= max(trace.delayed_by) < slowest
    born = table["generated_ns"][slowest] / 1000
    window = simharq.trace(scenario, start=born, until=born + 20).packets.set_index("packet")
    assert window["delay_ns"].equals(table.set_index("packet")["delay_ns"][window.index])


def test_who_was_waited_for_by_hand():
    """The sender is busy for 1.3 µs with each: packet 2 waits for 0 and 1, and 3 for none."""
    scenario = clear_air([1, 1], traffic__kind="times", traffic__times=[0, 0, 1, 3.9])
    assert [simharq.trace(scenario, n).delayed_by for n in range(4)] == [(), (0,), (0, 1), ()]
