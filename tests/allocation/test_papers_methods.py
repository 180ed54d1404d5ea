import itertools
import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import simharq
from simharq.allocation import is_local_minimum, real_valued_budgets
from support import examples, five_hop, network, quietly

HOPS = st.lists(
    st.tuples(st.sampled_from([0, 0.3, 0.3, 0.6, 0.9]), st.sampled_from([10, 10, 4, 20])),
    min_size=1,
    max_size=4,
)
FADINGS = st.sampled_from(["slow", "fast"])


def coefficient(los, snr_db):
    return 10 ** (-snr_db / 10) * math.exp(-los / (1 - los)) / (1 - los)


def high_snr_pdp(hops, q, fading):
    """In exact fractions, so that ties are ties."""
    ks = zip((Fraction(coefficient(*hop)) for hop in hops), q, strict=True)
    return 1 - math.prod(
        1 - (k / n if fading == "slow" else k**n / math.factorial(n)) for k, n in ks
    )


def of(hops, q, fading):
    return network(*zip(*hops, strict=True), q, network__fading=fading)


@examples(60)
@given(HOPS, st.lists(st.integers(1, 4), min_size=4, max_size=4), FADINGS)
def test_theorems_3_and_7_mark_the_vectors_that_no_neighbour_beats(hops, q, fading):
    q = q[: len(hops)]
    neighbours = [
        [own - (k == giver) + (k == taker) for k, own in enumerate(q)]
        for giver, taker in itertools.permutations(range(len(q)), 2)
        if q[giver] > 1
    ]
    own = high_snr_pdp(hops, q, fading)
    wanted = all(high_snr_pdp(hops, other, fading) >= own for other in neighbours)
    assert is_local_minimum(of(hops, q, fading), q) == wanted


@examples(25)
@given(HOPS, st.integers(0, 6), FADINGS)
def test_each_method_keeps_q_sum_and_picks_the_best_of_its_candidates(hops, extra, fading):
    q_sum = len(hops) + extra
    vectors = [
        q for q in itertools.product(range(1, q_sum + 1), repeat=len(hops)) if sum(q) == q_sum
    ]
    for found in simharq.allocate(of(hops, q_sum, fading), "all"):
        assert found.q in vectors
        assert found.ratio >= 1 - 1e-9
        candidates = vectors if found.method == "approximate" else found.candidate_list
        if candidates:
            assert set(candidates) <= set(vectors)
            assert found.candidates == len(set(candidates))
            least = min(high_snr_pdp(hops, q, fading) for q in candidates)
            assert float(high_snr_pdp(hops, found.q, fading) / least) == pytest.approx(1)


def test_proposition_1_shares_attempts_by_the_root_of_k():
    roots = [math.sqrt(coefficient(los, 5)) for los in five_hop().network.los]
    assert real_valued_budgets("five-hop") == pytest.approx([12 * r / sum(roots) for r in roots])


def test_algorithm_1_by_hand():
    """The real solution is 2.73, 2.35, 2.73, 2.64, 1.56: rounded up, two too many."""
    unpruned, pruned = (simharq.allocate("five-hop", name) for name in ("list-unpruned", "list"))
    assert unpruned.candidates == math.comb(5, 2)
    assert set(pruned.candidate_list) == {(3, 2, 3, 2, 2), (3, 2, 3, 3, 1)}


def test_pruning_spares_hops_of_equal_los():
    assert simharq.allocate(network([0.4] * 3, 15, 7), "list").candidates == 3


@pytest.mark.parametrize(
    ("method", "scenario"),
    [
        ("list", network([0.1, 0.8, 0.9, 0.9], 15, 6)),
        ("ftml", network([0.9, 0.6, 0.4, 0.4, 0.2], 5, 8, network__fading="fast")),
    ],
)
def test_an_empty_list_falls_back_to_a_feasible_vector_and_says_so(method, scenario):
    found = simharq.allocate(scenario, method)
    assert (found.candidates, sum(found.q), min(found.q)) == (0, scenario.protocol.q_sum, 1)
    assert "is empty" in found.note
    with pytest.warns(simharq.SimharqWarning, match="is empty"):
        simharq.exact(scenario.updated({"protocol.q": method}))


def test_ftml_survives_budgets_at_which_its_d_overflows_a_float():
    found = simharq.allocate(network([0.5, 0.5], 30, 600, network__fading="fast"), "ftml")
    assert found.q == (300, 300)


@pytest.mark.parametrize(
    ("method", "changes", "cause"),
    [
        ("ftml", {}, "fast fading"),
        ("list", {"network__fading": "fast"}, "slow fading"),
        ("list", {"protocol__strategy": "fully-cumulative"}, "non-cumulative"),
        ("approximate", {"protocol__combining": "none"}, "chase"),
        ("approximate", {"network__los": [1, 0.5]}, "los below 1"),
    ],
)
def test_a_method_outside_its_domain_is_refused_by_name(method, changes, cause):
    with pytest.raises(simharq.ScenarioError, match=f"the method {method} needs .*{cause}"):
        simharq.allocate(five_hop(**changes), method)
    assert method not in [found.method for found in simharq.allocate(five_hop(**changes), "all")]


@pytest.mark.parametrize("fading", ["slow", "fast"])
def test_every_method_also_serves_as_q(fading):
    for found in simharq.allocate(five_hop(network__fading=fading), "all"):
        scenario = five_hop(network__fading=fading, protocol__q=found.method)
        assert quietly(simharq.run, scenario, packets=10).q == found.q
