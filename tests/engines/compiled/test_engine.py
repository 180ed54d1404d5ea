import itertools

import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import simharq
from generated import STRATEGIES, scenarios
from support import FIVE_HOP_Q, examples, five_hop, network, quietly


def assert_engines_agree(scenario):
    simpy, batch = (
        quietly(simharq.run, scenario, engine=engine, record="packets")
        for engine in ("simpy", "batch")
    )
    pd.testing.assert_frame_equal(simpy.packets, batch.packets)
    assert simpy.metrics.to_dict() == batch.metrics.to_dict()


@examples(50)
@given(scenarios(faults=True, timers=True, packets=60))
def test_the_engines_agree_on_random_scenarios(scenario):
    assert_engines_agree(scenario)


@examples(80)
@given(
    scenarios(faults=True, timers=True, traffic=True, packets=60)
    | scenarios(timers=True, traffic=True, packets=60),
    st.sampled_from([0, 7]),
)
def test_the_engines_agree_under_load(scenario, warmup):
    assert_engines_agree(scenario.updated({"run.warmup": warmup}))


@examples(100)
@given(st.data())
def test_the_engines_agree_beyond_the_basic_protocol(data):
    options = {name: data.draw(st.booleans()) for name in ("faults", "timers", "traffic")}
    assert_engines_agree(data.draw(scenarios(extras=True, **options)))


@examples(100)
@given(st.data())
def test_the_engines_agree_with_slots(data):
    options = {name: data.draw(st.booleans()) for name in ("faults", "timers", "traffic", "extras")}
    assert_engines_agree(data.draw(scenarios(slots=True, **options)))


@pytest.mark.parametrize("link", ["bler", "outage", "doppler", "trace"])
@examples(15)
@given(st.data())
def test_the_engines_agree_on_real_links(link, data):
    options = {name: data.draw(st.booleans()) for name in ("faults", "traffic", "extras", "slots")}
    scenario = data.draw(scenarios(links=[link], **options))
    # Each kind of schedule is compiled anew for each kind of moving channel, which takes seconds.
    assume(link in ("bler", "outage") or not scenario.network.blocklength or not options["slots"])
    assert_engines_agree(scenario)


@pytest.mark.parametrize("fading", ["slow", "fast", "correlated"])
@pytest.mark.parametrize("combining", ["chase", "none", "incremental"])
def test_the_engines_agree_in_every_combination(fading, combining):
    for strategy, length in itertools.product(STRATEGIES, (None, 40)):
        assert_engines_agree(
            network(
                [0.2, 0.9], 2, [3, 2], network__fading=fading, network__blocklength=length,
                network__correlation=0.7 if fading == "correlated" else None,
                protocol__combining=combining, protocol__strategy=strategy,
                run__packets=1100, run__warmup=13,
            )
        )  # fmt: skip


def test_more_distinct_delays_than_the_table_holds_are_all_counted():
    scenario = network(
        [0] * 6,
        -3,
        [12] * 6,
        network__fading="fast",
        timing__nack=[0.001, 0.013, 0.17, 2.3, 31, 411],
    )
    result = simharq.run(scenario, packets=60_000, record="packets")
    delays = result.packets["delay_ns"].dropna()
    assert delays.nunique() > 8192
    assert result.metrics.delivered == len(delays)
    assert result.metrics.mean_delay_us == pytest.approx(delays.mean() / 1000, rel=1e-12)


@pytest.mark.parametrize(("engine", "packets"), [("batch", 2_200_000), ("simpy", 4_100)])
def test_workers_change_nothing(engine, packets):
    record = "events" if engine == "simpy" else "packets"
    one, two = (
        simharq.run("five-hop", packets=packets, engine=engine, record=record, workers=workers)
        for workers in (1, 2)
    )
    assert one.metrics.to_dict() == two.metrics.to_dict()
    assert getattr(one, record).equals(getattr(two, record))


@pytest.mark.parametrize("fading", ["slow", "fast"])
def test_with_one_seed_better_combining_never_needs_more_attempts(fading):
    incremental, chase, type_1 = (
        simharq.run(
            network([0.3], 0, [8], network__fading=fading, protocol__combining=combining),
            packets=20_000,
            record="packets",
        ).packets["attempts"]
        for combining in ("incremental", "chase", "none")
    )
    assert ((incremental <= chase) & (chase <= type_1)).all()
    assert incremental.sum() < chase.sum() < type_1.sum()


@pytest.mark.parametrize(("rho", "fading"), [(1, "slow"), (0, "fast")])
def test_the_ends_of_correlation_give_the_very_packets_of_slow_and_fast_fading(rho, fading):
    correlated = five_hop(network__fading="correlated", network__correlation=rho)
    one, other = (
        simharq.run(s.updated({"protocol.q": FIVE_HOP_Q}), packets=5000, record="packets").packets
        for s in (correlated, five_hop(network__fading=fading))
    )
    assert one.equals(other)


@pytest.mark.parametrize(
    ("key", "changes", "options"),
    [
        ("script", {"script": [{"decode": "fail"}]}, {}),
        ("record", {}, {"record": "events"}),
        ("gains", {}, {"gains": lambda *_: 1}),
    ],
)
def test_what_batch_cannot_run_goes_to_simpy_or_is_refused_by_key(key, changes, options):
    scenario = five_hop(run__packets=3, **changes)
    assert simharq.run(scenario, **options).engine == "simpy"
    with pytest.raises(simharq.ScenarioError, match=f"^{key}: .* needs the SimPy engine"):
        simharq.run(scenario, engine="batch", **options)
