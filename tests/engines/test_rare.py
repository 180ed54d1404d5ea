import json
import math

import pytest
from hypothesis import Phase, assume, given
from scipy import stats

import simharq
from generated import scenarios
from simharq.engines.rare import sampler
from support import examples, five_hop, network, quietly

FAST, CUMULATIVE = {"network__fading": "fast"}, {"protocol__strategy": "fully-cumulative"}
CORRELATED = {"network__fading": "correlated", "network__correlation": 0.8}
INCREMENTAL = {"protocol__combining": "incremental"}
PRECISION = 0.008
"""The relative standard error at which the tests of the weights stop a run."""


def test_the_papers_smallest_pdp_to_two_percent():
    """Level 0.1%."""
    result = simharq.run(
        five_hop(network__snr_db=20, **FAST, **CUMULATIVE), rare=True, precision=0.02
    )
    assert result.precision_met
    assert result.metrics.pdp == pytest.approx(1.5275e-16, rel=3.3 * 0.02, abs=0)
    assert result.metrics.effective_samples["pdp"] > 2000


@pytest.mark.parametrize(
    "changes",
    [
        {"network__los": [0.97, 0.96, 0.98], "network__snr_db": 20},
        FAST,
        FAST | {"protocol__combining": "none", "network__snr_db": 35},
        FAST | {"protocol__strategy": "one-hop-listening"},
        FAST | CUMULATIVE | {"feedback__nack_to_ack": 1e-7, "feedback__loss": 0.1},
        FAST | INCREMENTAL,
        FAST | {"network__blocklength": 100},
        CORRELATED | {"network__snr_db": 35},
        INCREMENTAL | {"network__snr_db": 90},
        {"network__blocklength": 100, "network__snr_db": 90, "timing__nack": 0},
    ],
    ids=str,
)
def test_sampling_agrees_with_theory_down_at_1e_9(changes):
    """Each at a level of 0.1%."""
    scenario = network([0.1, 0.5, 0.3], 30, [3, 3, 3], **{"timing__nack": 0.8} | changes)
    validation = simharq.validate(scenario, rare=True, packets=30_000)
    assert validation.exact.pdp < 2e-9
    assert validation.verdict == "agree"
    low, high = validation.metrics.pdp_ci
    assert high / low < 1.3


def test_sampling_rejects_theory_that_is_half_a_decibel_off():
    scenario, other = (five_hop(network__snr_db=snr_db, **FAST) for snr_db in (40, 40.5))
    assert (
        simharq.validate(scenario, rare=True, packets=30_000, against=other).verdict == "disagree"
    )


@pytest.mark.parametrize(
    "changes",
    [
        CORRELATED | INCREMENTAL | {"network__blocklength": 50},
        CORRELATED | {"protocol__combining": "none", "protocol__strategy": "one-hop-listening"},
        FAST | {"feedback__loss": 0.05, "timing__ack_timeout": 2, "timing__nack_timeout": 1},
    ],
    ids=str,
)
def test_beyond_theory_sampling_agrees_with_plain_simulation(changes):
    """Two 95% intervals that are both stretched by 1.7 miss each other less than 0.1% of times."""
    scenario = network([0.2, 0.6], 10, [3, 2], timing__nack=0.4, timing__deadline=4, **changes)
    weighted = simharq.run(scenario, rare=True, packets=40_000).metrics
    plain = simharq.run(scenario, packets=2_000_000).metrics
    for name in ("pdp", "p_late"):
        widths = (high - low for low, high in (getattr(m, f"{name}_ci") for m in (weighted, plain)))
        assert abs(getattr(weighted, name) - getattr(plain, name)) < 0.85 * sum(widths)


def test_the_intervals_cover_the_truth_about_95_times_in_100():
    """Level 0.1% for each of the three."""
    scenario = network([0.1, 0.5], 25, [3, 2], timing__nack=0.8, **FAST)
    exact = simharq.exact(scenario)
    runs = [simharq.run(scenario, rare=True, packets=3000, seed=n).metrics for n in range(100)]
    for name in ("pdp", "p_late", "mean_delay_us"):
        intervals = (getattr(metrics, f"{name}_ci") for metrics in runs)
        covering = sum(low <= getattr(exact, name) <= high for low, high in intervals)
        assert stats.binomtest(covering, 100, 0.95).pvalue > 0.001


def test_too_small_a_sample_is_warned_of():
    with pytest.warns(simharq.SimharqWarning, match="effective sample size"):
        simharq.run(five_hop(network__snr_db=20, **FAST), rare=True, packets=700)


def test_workers_change_no_estimate():
    one, two = (simharq.run("five-hop", rare=True, packets=25_000, workers=n) for n in (1, 2))
    assert one.metrics.to_dict() == two.metrics.to_dict()


@pytest.mark.parametrize("changes", [FAST | CUMULATIVE, FAST | {"timing__nack": 3}, {}], ids=str)
def test_every_delay_of_the_profile_is_sampled(changes):
    """A factor of 1.5 is over four standard errors for each delay here."""
    result = simharq.run(five_hop(network__snr_db=20, **changes), rare=True, packets=40_000)
    found, exact = (dict(m.delay_profile.to_numpy()) for m in (result.metrics, result.exact))
    assert found.keys() == exact.keys()
    assert all(1 / 1.5 < found[delay] / exact[delay] < 1.5 for delay in exact)


def test_delays_are_left_out_where_hardly_a_packet_is_delivered():
    with pytest.warns(simharq.SimharqWarning, match="too few packets are delivered"):
        metrics = simharq.run(five_hop(network__snr_db=-8), rare=True, packets=20_000).metrics
    assert (metrics.mean_delay_us, len(metrics.delay_profile)) == (None, 0)


def with_drops_rarer_than(most, scenario):
    """Raises every hop's SNR until a short plain run's PDP is below ``most``, by up to 40 dB."""
    for _ in range(20):
        pdp = quietly(simharq.run, scenario, packets=20_000, seed=0).metrics.pdp
        if pdp < most:
            break
        scenario = scenario.updated({"network.snr_db": [db + 2 for db in scenario.network.snr_db]})
    return scenario, pdp


def estimated(scenario, **options):
    result = quietly(simharq.run, scenario, precision=PRECISION, **options)
    assert result.precision_met
    assert json.dumps(result.metrics.to_dict(), allow_nan=False)
    return result.metrics


def off_by_more_than_chance(weighted, reference):
    """Which of PDP and PDV differ by over 4.8%, half way to a factor of 1.1.

    The ratio of two estimates has a standard error of at most √2 × 0.8%, so that is 4.2 of them.
    Right weights are accused at a level of 0.003% each, or 0.1% over a test's 30 comparisons.
    Weights that are 10% off slip through as seldom.
    """
    ratios = {name: getattr(weighted, name) / getattr(reference, name) for name in ("pdp", "pdv")}
    return [name for name, ratio in ratios.items() if not 1.1**-0.5 < ratio < 1.1**0.5]


@examples(10, phases=[Phase.generate])
@given(scenarios(faults=True, timers=True))
def test_the_weights_are_right_on_random_scenarios(scenario):
    """With a PDP of 0.2% to 1%, which plain simulation can still measure."""
    scenario, pdp = with_drops_rarer_than(0.01, scenario)
    assume(0.002 < pdp < 0.01)
    weighted = estimated(scenario, rare=True, packets=10**6)
    assert off_by_more_than_chance(weighted, estimated(scenario, packets=10**8)) == []


@pytest.mark.parametrize("factor", [1, 0.9, 1.1])
@pytest.mark.parametrize("snr_db", [10, 50])
def test_weights_that_are_off_by_a_tenth_are_caught(snr_db, factor, monkeypatch):
    """Against plain simulation at a PDP below 1%, and against theory at 3 × 10⁻¹¹."""
    right = sampler._Sample.log_weights
    monkeypatch.setattr(sampler._Sample, "log_weights", lambda self: right(self) + math.log(factor))
    scenario = network([0.1, 0.5], snr_db, [3, 2], timing__nack=0.8, **FAST)
    reference = estimated(scenario, packets=10**8) if snr_db < 20 else simharq.exact(scenario)
    caught = off_by_more_than_chance(estimated(scenario, rare=True, packets=10**6), reference)
    assert caught == ([] if factor == 1 else ["pdp", "pdv"])
