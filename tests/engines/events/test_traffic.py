import math

import pytest
from scipy import stats

import simharq
import simharq_analysis
from support import clear_air, network, quietly


def test_poisson_arrivals_give_the_pollaczek_khinchine_delay():
    """Type-1 over fast Rayleigh fading takes a geometric number of attempts. Level 0.1%."""
    success, round_trip, interval = math.exp(-(10**-0.5)), 1.2, 3
    service = round_trip / success
    second_moment = round_trip**2 * (2 - success) / success**2
    waiting = second_moment / interval / (2 * (1 - service / interval))
    scenario = network(
        [0], 5, [30], network__fading="fast", protocol__combining="none", timing__nack=0.2,
        traffic__kind="poisson", traffic__interval=interval, run__warmup=500,
    )  # fmt: skip
    metrics = simharq.run(scenario, packets=60_500).metrics
    low, high = metrics.mean_delay_us_ci
    reach = (high - low) / 2 * stats.t.isf(0.0005, 19) / stats.t.isf(0.025, 19)
    assert (metrics.packets, metrics.interval_method) == (60_000, "batch-means")
    assert reach < 0.15
    assert metrics.mean_delay_us == pytest.approx(waiting + service - 0.2, abs=reach)
    assert metrics.hop_load["mean_waiting_us"][0] == pytest.approx(waiting, abs=reach)
    assert metrics.hop_load["utilisation"][0] == pytest.approx(service / interval, rel=0.02)
    assert metrics.throughput_per_s == pytest.approx(1e6 / interval, rel=0.02)
    assert metrics.delay_bin_us is not None
    assert metrics.delay_profile["probability"].sum() == pytest.approx(1)


def test_an_overloaded_hop_is_warned_of_and_its_queue_grows():
    scenario = clear_air([1], traffic__kind="periodic", traffic__interval=1, run__packets=5)
    with pytest.warns(simharq.SimharqWarning, match=r"hop 1 is overloaded \(offered load 1\.30"):
        packets = simharq.run(scenario, record="packets").packets
    assert packets["delay_ns"].tolist() == [1000, 1300, 1600, 1900, 2200]


def test_the_warm_up_is_simulated_but_not_counted():
    scenario = clear_air([1], traffic__kind="times", traffic__times=[0, 0, 0, 0], run__warmup=2)
    result = simharq.run(scenario, record="packets")
    assert (len(result.packets), result.metrics.packets) == (4, 2)
    assert result.metrics.mean_delay_us == pytest.approx((3.6 + 4.9) / 2)
    assert result.metrics.hop_load["mean_waiting_us"][0] == pytest.approx((2.6 + 3.9) / 2)


def test_load_figures_leave_out_neither_a_backlog_nor_count_its_draining_as_idleness():
    """Hop 2 takes 1 µs a packet and is offered two; hop 1 takes 0.25 µs, so it is half idle."""
    scenario = clear_air(
        [1, 1], timing__nack=0, timing__transmission=[0.25, 1], timing__processing=0,
        traffic__kind="periodic", traffic__interval=0.5, traffic__queue_capacity=500,
        run__packets=4000, run__warmup=1000,
    )  # fmt: skip
    result = quietly(simharq.run, scenario, record="events")
    for metrics in (result.metrics, quietly(simharq_analysis.analyze, result.events)):
        assert metrics.hop_load["utilisation"].tolist() == pytest.approx([0.5, 1], abs=1e-3)
        assert metrics.throughput_per_s == pytest.approx(1e6, rel=1e-3)


def test_packets_that_we_space_out_have_no_throughput():
    result = quietly(simharq.run, "five-hop", packets=200, gains=lambda *_: 1.0, record="events")
    for metrics in (result.metrics, simharq_analysis.analyze(result.events)):
        assert metrics.throughput_per_s is None
        assert metrics.hop_load.empty
