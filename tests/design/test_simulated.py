"""Design questions that theory refuses. Every interval is a 95% one, and every run is seeded."""

import itertools
import math

import mpmath
import pytest
from scipy.optimize import brentq

import simharq
from simharq.design import simulation
from support import clear_air, cli, cli_json, network, quietly

POISSON = {"traffic__kind": "poisson", "traffic__interval": 4}
UNSET = {"run__packets": None}


def loaded(**changes):
    usual = {"network__fading": "fast", "timing__nack": 0.2, "timing__deadline": 12}
    return network([0.1, 0.5, 0.3], 8, 9, **usual | POISSON | changes)


def rerun(scenario, **changes):
    """With another seed, and more packets than a plan takes."""
    return quietly(simharq.run, scenario.updated(changes), packets=3_000_000, seed=77).metrics


def every_q(hops, q_sum, fewest=1):
    vectors = itertools.product(range(fewest, q_sum + 1), repeat=hops)
    return [q for q in vectors if sum(q) == q_sum and q[0]]


def test_the_most_load_of_an_md1_queue_is_near_erlangs_and_on_the_safe_side():
    def waits_over_3(rate):
        terms = (
            (rate * (k - 3)) ** k / math.factorial(k) * math.exp(rate * (3 - k)) for k in range(4)
        )
        return 1 - (1 - rate) * sum(terms)

    erlang = 1 / brentq(lambda rate: waits_over_3(rate) - 1e-3, 0.01, 0.9)
    scenario = clear_air([1], timing__nack=0, timing__deadline=4, **POISSON, **UNSET)
    found = simharq.plan(scenario, target_pdv=1e-3, solve_for="interval")
    assert erlang <= found.value < 1.06 * erlang


@pytest.mark.parametrize(
    ("solve_for", "key", "harder", "changes"),
    [
        ("interval", "traffic.interval", 0.93, {}),
        ("interval", "traffic.interval", 0.9, {"traffic__queue_capacity": 2}),
        ("snr_db", "network.snr_db", 0.93, {}),
        ("deadline", "timing.deadline", 0.93, {}),
        ("deadline", "timing.deadline", 0.9, {"protocol__q_sum": None}),
        ("nack", "timing.nack", 1.2, {}),
        ("crypto_alpha", "timing.crypto_alpha", 1.2, {"protocol__strategy": "fully-cumulative"}),
    ],
)
def test_another_run_meets_the_target_and_misses_it_a_little_further(
    solve_for, key, harder, changes
):
    found = simharq.plan(loaded(**changes), target_pdv=0.01, solve_for=solve_for)
    assert (found.judged_by, found.proven_optimal, found.seed) == ("simulation", False, 1)
    assert found.pdv_ci[0] < found.pdv < found.pdv_ci[1] <= 0.01
    # The other run has an error too, so it misses the target only if its whole interval does.
    assert rerun(found.scenario).pdv_ci[0] <= 0.01
    assert rerun(found.scenario, **{key: found.value * harder}).pdv > 0.01


def test_the_answer_is_that_of_a_run_with_the_users_packets_and_seed():
    scenario = loaded(run__packets=150_000, run__seed=5, run__warmup=1000)
    found = simharq.plan(scenario, target_pdv=0.01, solve_for="interval")
    metrics = simharq.run(found.scenario).metrics
    assert (found.packets, found.seed) == (149_000, 5)
    assert found.pdv == pytest.approx(metrics.pdv)
    assert found.pdv_ci == pytest.approx(metrics.pdv_ci, rel=0.03)


@pytest.mark.parametrize("strategy", ["non-cumulative", "fully-cumulative", "one-hop-listening"])
def test_the_least_pdv_against_running_every_q(strategy):
    """Under slow fading a hopeless packet holds a hop for its whole budget."""
    changes = {"protocol__strategy": strategy, "timing__deadline": 7, "run__packets": 50_000}
    scenario = network([0.1, 0.6], 3, 8, **POISSON | changes | {"traffic__interval": 2.6})
    pdvs = {
        q: quietly(simharq.run, scenario.updated({"protocol.q": q})).metrics.pdv
        for q in every_q(2, 8, fewest=int(strategy == "non-cumulative"))
    }
    found = simharq.allocate(scenario, objective="pdv")
    assert found.pdv == pytest.approx(pdvs[found.q])
    assert pdvs[found.q] == min(pdvs.values())
    assert not found.proven_optimal
    lone = scenario.updated({"traffic.kind": None, "traffic.interval": None})
    assert pdvs[simharq.allocate(lone, objective="pdv").q] > found.pdv


def test_the_least_pdp_under_a_cap_against_running_every_q():
    scenario = network(
        [0.1, 0.6, 0.3], 3, 8, network__fading="fast", timing__nack=[1.5, 0, 0], **POISSON
    ).updated({"run.packets": 50_000, "timing.deadline": 12, "traffic.interval": 6})
    with_q = {q: scenario.updated({"protocol.q": q}) for q in every_q(3, 8)}
    uppers = {q: quietly(simharq.run, each).metrics.pdv_ci[1] for q, each in with_q.items()}
    lone = {"traffic.kind": None, "traffic.interval": None}
    pdps = {q: simharq.exact(each.updated(lone)).pdp for q, each in with_q.items()}
    cap = (min(uppers.values()) + uppers[min(pdps, key=pdps.get)]) / 2
    found = simharq.allocate(scenario, max_pdv=cap)
    assert found.q == min((q for q in pdps if uppers[q] <= cap), key=pdps.get)
    assert found.pdp == pytest.approx(pdps[found.q])
    assert found.target_met
    assert found.ratio > 1
    assert simharq.allocate(scenario, max_pdv=min(uppers.values()) / 2).target_met is False


def test_plain_allocate_counts_the_drops_of_a_full_queue():
    scenario = loaded(traffic__queue_capacity=0, run__packets=50_000)
    found = simharq.allocate(scenario)
    metrics = quietly(simharq.run, scenario).metrics
    assert (found.pdp, found.pdv) == pytest.approx((metrics.pdp, metrics.pdv))
    assert found.pdp_ci[0] > 0.1
    assert (found.ratio, found.proven_optimal) == (None, False)


@pytest.mark.parametrize("interval", [0.9, 0.999, 1])
def test_an_overloaded_hop_misses_the_target_though_no_packet_of_the_run_is_late(interval):
    changes = {"timing__nack": 0, "timing__deadline": "1 s", "run__packets": 5000}
    scenario = clear_air([1], **POISSON | changes | {"traffic__interval": interval})
    assert quietly(simharq.run, scenario).metrics.pdv == 0
    found = simharq.allocate(scenario, max_pdv=0.1)
    assert (found.target_met, found.pdv) == (False, 1)
    assert "hop 1" in found.note
    assert simharq.plan(scenario, target_pdv=0.1, solve_for="interval").value > 1


def test_packets_that_cannot_resolve_the_target_are_refused_and_few_are_noted():
    with pytest.raises(simharq.ScenarioError, match=r"^run\.packets.*cannot resolve"):
        simharq.plan(loaded(run__packets=1000), target_pdv=1e-4, solve_for="snr_db")
    found = simharq.plan(loaded(run__packets=2000), target_pdv=0.01, solve_for="interval")
    assert "raise run.packets" in found.note


def test_a_step_far_from_the_target_takes_few_packets():
    scenario, target = loaded(), 1e-5
    verdict = simulation.Simulation(scenario, target).verdict(
        scenario, (3, 3, 3), above=math.log(target)
    )
    assert verdict.packets < 1 / target


def test_lone_packets_that_theory_refuses_are_simulated():
    """The timer cuts off every retry, so each hop has one attempt, on a Rayleigh channel."""
    scenario = network([0, 0], 10, 4, timing__nack_timeout=0.1)
    found = simharq.plan(scenario, target_pdv=0.01, solve_for="snr_db")
    wanted = -10 * math.log10(-math.log(0.99) / 2)
    assert wanted <= found.value < wanted + 0.25


def test_a_link_without_theory_gets_the_best_q_that_runs_show():
    link = {"network__fading": "correlated", "network__correlation": 0.5, "run__packets": 20_000}
    scenario = network([0, 0.9], 3, 6, protocol__combining="none", **link)
    pdvs = {q: simharq.run(scenario.updated({"protocol.q": q})).metrics.pdv for q in every_q(2, 6)}
    assert simharq.plan(scenario).q == min(pdvs, key=pdvs.get)


def test_the_command_says_how_it_got_the_answer_and_leaves_the_margins_out():
    settings = ["traffic.kind=poisson", "traffic.interval=9", "network.snr_db=25"]
    settings.append("run.packets=20000")
    words = ["plan", "five-hop", *(f"--set={entry}" for entry in settings)]
    words += ["--target-pdv=0.02", "--solve-for=interval"]
    found, text = cli_json(*words), cli(*words).output
    assert (found["judged_by"], found["safe_q_sum"], found["crossover_alpha"]) == (
        "simulation",
        None,
        None,
    )
    assert "upper end" in found["note"]
    assert found["note"] in text
    assert found["margins_note"] in text
    assert "proven" not in text


@pytest.mark.parametrize("traffic", [{}, {"traffic__kind": "times", "traffic__times": [0, 1]}])
def test_traffic_without_an_interval_has_none_to_solve_for(traffic):
    with pytest.raises(simharq.ScenarioError, match=r"^traffic\.kind"):
        simharq.plan(network([0], 5, 2, **traffic), target_pdv=0.1, solve_for="interval")


@pytest.mark.parametrize("call", [simharq.plan, simharq.allocate])
def test_a_script_is_refused(call):
    with pytest.raises(simharq.ScenarioError, match=r"^script"):
        call(loaded(script=[{"decode": "fail", "packet": 0}]))


def test_a_target_beyond_plain_runs_is_judged_by_importance_sampling():
    def waits_over_12(rate):
        terms = (
            (rate * (k - 12)) ** k / math.factorial(k) * mpmath.exp(rate * (12 - k))
            for k in range(13)
        )
        return 1 - (1 - rate) * sum(terms)

    scenario = clear_air([1], timing__nack=0, timing__deadline=13, **POISSON, **UNSET)
    found = simharq.plan(scenario, target_pdv=1e-9, solve_for="interval")
    assert found.judged_by == "importance-sampling"
    with mpmath.workdps(50):
        assert 0.6e-9 < waits_over_12(1 / mpmath.mpf(found.value)) <= 1e-9
