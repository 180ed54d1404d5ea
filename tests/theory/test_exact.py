import math
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import simharq
from generated import STRATEGIES
from support import examples, five_hop, network


def by_enumeration(los, q, strategy, false_ack):
    """Every path through a fast-fading chase chain at 2 dB: its chance by attempts in all."""
    paths = [(1.0, 0, 0)]
    for c, own in zip(los, q, strict=True):
        scale = 10**0.2 * (1 - c) / 2
        fails = [1, *(stats.ncx2.cdf(1 / scale, 2 * n, 2 * n * c / (1 - c)) for n in range(1, 13))]
        paths = [
            (
                chance * (fails[n - 1] - fails[n]) * (1 - false_ack) ** (n - 1),
                total + n,
                (0, own + spare - n, max(0, own - n))[STRATEGIES.index(strategy)],
            )
            for chance, total, spare in paths
            for n in range(1, own + spare + 1)
        ]
    chances = Counter()
    for chance, total, _ in paths:
        chances[total] += chance
    return chances


@examples(15)
@given(
    st.lists(st.tuples(st.sampled_from([0, 0.3, 0.8]), st.integers(0, 3)), min_size=2, max_size=4),
    st.sampled_from(STRATEGIES),
    st.booleans(),
    st.sampled_from([0, 0.2]),
)
def test_metrics_match_an_enumeration_of_paths(hops, strategy, every_attempt, nack_to_ack):
    los = [c for c, _ in hops]
    q = [max(own, int(k == 0 or strategy == "non-cumulative")) for k, (_, own) in enumerate(hops)]
    crypto = 0.25 * (strategy == "fully-cumulative")
    exact = simharq.exact(
        network(
            los, 2, q, network__fading="fast", protocol__strategy=strategy, timing__nack=0.5,
            timing__crypto=crypto, timing__deadline=6, feedback__loss=0.25,
            timing__feedback_cost="every-attempt" if every_attempt else "nack",
            feedback__nack_to_ack=nack_to_ack, feedback__ack_to_nack=0.3,
        )
    )  # fmt: skip
    profile = {
        n + 0.5 * (n - len(q) * (not every_attempt)) + (len(q) - 1) * crypto: chance
        for n, chance in by_enumeration(los, q, strategy, 0.75 * nack_to_ack).items()
    }
    assert dict(exact.delay_profile.to_numpy()) == pytest.approx(profile, rel=1e-8)
    assert exact.pdp == pytest.approx(1 - sum(profile.values()), rel=1e-8)
    assert exact.p_late == pytest.approx(sum(p for delay, p in profile.items() if delay > 6))
    assert exact.drops["probability"].sum() == pytest.approx(exact.pdp)


@examples(10)
@given(st.lists(st.integers(1, 4), min_size=3, max_size=3), st.sampled_from(["slow", "fast"]))
def test_handing_on_more_attempts_never_raises_the_pdp(q, fading):
    alone, cumulative, listening = (
        simharq.exact(
            network([0, 0.5, 0.2], 4, q, network__fading=fading, protocol__strategy=s)
        ).pdp
        for s in STRATEGIES
    )
    assert cumulative <= listening * (1 + 1e-12) <= alone * (1 + 1e-11)


def test_without_fading_a_hop_decodes_for_sure_or_never():
    enough = simharq.exact(network([1], -10, [10]))
    assert (enough.pdp, enough.eta, enough.mean_delay_us) == (0, None, 10)
    one_short = simharq.exact(network([1], -10, [9]))
    assert (one_short.pdp, one_short.eta, one_short.mean_delay_us) == (1, 1, None)


@pytest.mark.parametrize(
    ("fading", "form"), [("slow", lambda k: k / 3), ("fast", lambda k: k**3 / 6)]
)
def test_the_high_snr_forms(fading, form):
    scenario = network([0.5], 20, [3], network__fading=fading)
    wanted = form(0.01 * math.exp(-1) / 0.5)
    assert simharq.exact(scenario, approximate=True).pdp == pytest.approx(wanted, rel=1e-12)


def test_the_high_snr_forms_say_where_they_break_down():
    with pytest.warns(simharq.SimharqWarning, match="exceeds 1"):
        assert simharq.exact(network([0], -10, [2]), approximate=True).pdp == 1
    with pytest.raises(simharq.ScenarioError, match=r"network\.los"):
        simharq.exact(network([1], 10, [2]), approximate=True)


@pytest.mark.parametrize(
    ("key", "changes"),
    [
        ("script", {"script": [{"hop": 1, "decode": "fail"}]}),
        ("traffic.kind", {"traffic__kind": "times", "traffic__times": [0, 1, 2, 3, 4]}),
    ],
)
def test_what_theory_does_not_cover_is_refused_by_key(key, changes):
    for call in (simharq.exact, simharq.validate):
        with pytest.raises(simharq.ScenarioError, match=f"^{key}: theory does not cover"):
            call(five_hop(**changes))
    assert simharq.run(five_hop(**changes), packets=5).exact is None
