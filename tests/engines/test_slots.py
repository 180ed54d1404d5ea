"""Slots and parallel HARQ: timelines worked by hand, and theory on random scenarios."""

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import simharq
from generated import scenarios
from support import clear_air, examples, five_hop, quietly


def copies(scenario):
    events = quietly(simharq.run, scenario, record="events").events
    sent = events[events["event"] == "transmit"]
    return [(row.time_ns / 1000, row.packet, row.hop) for row in sent.itertuples()]


def test_half_duplex_hops_take_turns():
    """Hop 1 owns 0, 1.5, 3, …; hop 2 owns 0.75, 2.25, …. T is 1, and a NACK is read at 1.3."""
    scenario = clear_air(
        [2, 1], timing__slot=0.75, timing__half_duplex=True, traffic__offset=0.1,
        script=[{"hop": 1, "attempt": 1, "decode": "fail"}],
    )  # fmt: skip
    assert copies(scenario) == [(1.5, 0, 1), (3, 0, 1), (5.25, 0, 2)]
    split = quietly(simharq.run, scenario, record="events").metrics.delay_split_us
    assert (split["nack"], split["waiting"]) == pytest.approx((0.3, 1.4 + 0.2 + 1.25))


def test_under_parallel_harq_the_earliest_ready_packet_gets_the_slot():
    """Packet 0 is ready again at 1.3. Packet 1 overtakes it, and packet 2 gives way to it."""
    scenario = clear_air(
        [2], timing__slot=1, protocol__harq="parallel", traffic__kind="times",
        traffic__times=[0, 0, 0], script=[{"packet": 0, "attempt": 1, "decode": "fail"}],
    )  # fmt: skip
    assert copies(scenario) == [(0, 0, 1), (1, 1, 1), (2, 0, 1), (3, 2, 1)]
    assert simharq.trace(scenario, 2).delayed_by == (0, 1)


def test_stop_and_wait_overloads_where_parallel_harq_copes():
    assert simharq.exact("nr-factory").pdv < 1e-3
    with pytest.raises(simharq.ScenarioError, match="overloaded"):
        quietly(simharq.exact, simharq.load("nr-factory", {"protocol.harq": "stop-and-wait"}))


@examples(25)
@given(st.data())
def test_simulation_agrees_with_theory(data):
    """`validate` has a level of 0.1% each."""
    options = {name: data.draw(st.booleans()) for name in ("faults", "timers", "extras")}
    traffic, links = (
        data.draw(st.sampled_from([(), ("periodic",)])),
        data.draw(st.sampled_from([(), ["bler"], ["outage"]])),
    )
    scenario = data.draw(
        scenarios(traffic=traffic, links=links, slots=True, packets=30_000, **options)
    )
    assume(scenario.network.fading != "correlated" and not scenario.network.blocklength)
    exact = quietly(simharq.run, scenario, packets=1).exact
    assume(exact is not None)
    validation = quietly(simharq.validate, scenario.updated({"run.warmup": 500}), engine="batch")
    assert validation.checks["passed"].all(), validation


def test_a_queue_that_never_empties_remembers_how_it_started():
    scenario = simharq.Scenario(
        network={"outage": [[1, 0.4]]}, protocol={"q": [4]}, run={"packets": 200_000},
        timing={"transmission": 0.25, "processing": 0, "deadline": 4, "slot": 1.25},
        traffic={"kind": "periodic", "interval": 1, "queue_capacity": 3, "offset": 1},
    )  # fmt: skip
    result = quietly(simharq.run, scenario)
    assert result.exact.mean_delay_us == pytest.approx(result.metrics.mean_delay_us, rel=4e-3)


@pytest.mark.parametrize("interval", [None, 7.5, 6.25])
def test_rare_events_agree_with_theory(interval):
    traffic = {"traffic__kind": "periodic", "traffic__interval": interval} if interval else {}
    scenario = five_hop(
        network__fading="fast", network__snr_db=20, protocol__q=[4] * 5, protocol__q_sum=None,
        timing__slot=0.75, timing__half_duplex=True, timing__deadline=17,
        traffic__offset=0.25, **traffic,
    )  # fmt: skip
    result = quietly(simharq.run, scenario, rare=True, packets=40_000)
    assert result.exact.p_late < 1e-5
    assert result.metrics.p_late == pytest.approx(result.exact.p_late, rel=0.15)


def test_workers_do_not_change_a_run_with_parallel_harq(monkeypatch):
    monkeypatch.setattr("simharq.engines.compiled.engine.BatchEngine.range_packets", 20_000)
    scenario = simharq.load("nr-factory", {"radio.tx_power_dbm": 10, "run.packets": 100_000})
    one, two = (simharq.run(scenario, workers=n).metrics.to_dict() for n in (1, 2))
    assert one == two


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"timing__slot": 1}, "timing.deadline: is missing"),
        ({"timing__slot": 0.4, "timing__deadline": 9}, "hold a timing.transmission of 0.5"),
        ({"timing__half_duplex": True}, "timing.slot: is missing"),
        ({"protocol__harq": "parallel"}, "timing.slot: is missing"),
        ({"timing__slot": 1, "timing__own_slots": [[0]] * 4 + [[1]]}, "names slot 1"),
        ({"timing__slot": 1, "timing__frame": 2, "timing__half_duplex": True}, "keep it or them"),
        ({"protocol__harq": "parallel", "traffic__queue_capacity": 3}, "queue_capacity: means"),
    ],
)
def test_what_cannot_be_is_refused(changes, complaint):
    with pytest.raises(simharq.ScenarioError, match=complaint):
        five_hop(**changes)
