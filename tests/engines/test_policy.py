import itertools

import pandas as pd
import pytest

import simharq
from support import cli_json, five_hop, network, quietly


def own(arrival):
    return arrival.q[arrival.hop - 1]


def everything(arrival):
    return own(arrival) + (0 if arrival.counter is None else arrival.counter - arrival.heard)


def overheard(arrival):
    return own(arrival) + (
        max(arrival.q[arrival.hop - 2] - arrival.heard, 0) if arrival.hop > 1 else 0
    )


def half(arrival):
    return own(arrival) + (0 if arrival.counter is None else arrival.counter - arrival.heard) // 2


HALF = simharq.Policy(half, counter=True)
FAST = {"network__fading": "fast", "protocol__q": [4, 2, 2, 2, 2], "timing__nack": 0.5}


@pytest.mark.parametrize(
    ("name", "policy"),
    [
        ("non-cumulative", simharq.Policy(own)),
        ("fully-cumulative", simharq.Policy(everything, counter=True)),
        ("one-hop-listening", simharq.Policy(overheard)),
    ],
)
def test_a_built_in_strategy_as_a_policy_gives_the_same(name, policy):
    built_in, mine = (
        five_hop(protocol__strategy=s, timing__crypto=0.3, **FAST) for s in (name, policy)
    )
    for engine, load in itertools.product(("simpy", "batch"), (None, 3)):
        traffic = {"traffic.kind": "poisson", "traffic.interval": load} if load else {}
        one, other = (
            quietly(simharq.run, s.updated(traffic), packets=200, engine=engine, record="packets")
            for s in (built_in, mine)
        )
        pd.testing.assert_frame_equal(one.packets, other.packets)
    assert quietly(simharq.exact, mine).pdv == quietly(simharq.exact, built_in).pdv
    rare = (quietly(simharq.run, s, packets=2000, rare=True).metrics.pdv for s in (built_in, mine))
    assert next(rare) == next(rare)


def test_a_policy_agrees_with_the_hook_and_with_theory():
    scenario = five_hop(protocol__strategy=HALF, **FAST)
    hooked = five_hop(protocol__strategy="fully-cumulative", **FAST)
    pd.testing.assert_frame_equal(
        simharq.run(scenario, packets=500, record="packets").packets,
        simharq.run(hooked, packets=500, record="packets", budget=half).packets,
    )
    assert simharq.validate(scenario, packets=10**6, engine="batch").verdict == "agree"


def test_a_run_folder_reruns_without_the_code(tmp_path):
    result = simharq.run(five_hop(protocol__strategy=HALF, **FAST), packets=3000, out=tmp_path)
    assert cli_json("run", tmp_path)["pdv"] == result.metrics.pdv
    assert cli_json("theory", tmp_path)["pdv"] == result.exact.pdv
    assert cli_json("trace", tmp_path, "--packet", 5)["packet"] == 5
    with pytest.raises(simharq.InputError, match="needs its function again"):
        simharq.exact(simharq.load(tmp_path, {"protocol.q": [8, 1, 1, 1, 1]}))


def test_a_sweep_of_policies_resumes_and_reruns_without_the_code(tmp_path):
    scenario = network([0.1, 0.5, 0.3], 5, 7, network__fading="fast")
    vary = {"protocol.strategy": ["non-cumulative", HALF], "network.snr_db": [0, 9]}
    first = simharq.sweep(scenario, vary, packets=500, out=tmp_path, workers=1)
    assert first["protocol.strategy"].tolist() == ["non-cumulative"] * 2 + ["half"] * 2
    again = quietly(simharq.sweep, tmp_path, out=tmp_path, workers=1)
    assert (again.attrs["computed"], again["pdv"].tolist()) == (0, first["pdv"].tolist())
    edited = vary | {"protocol.strategy": [simharq.Policy(everything, counter=True, name="half")]}
    assert simharq.sweep(scenario, edited, packets=500, out=tmp_path).attrs["computed"] == 2


@pytest.mark.parametrize("objective", ["pdp", "pdv"])
def test_the_best_q_of_a_policy_is_that_of_brute_force(objective):
    scenario = network(
        [0.1, 0.6, 0.3],
        3,
        7,
        protocol__strategy=HALF,
        network__fading="fast",
        timing__nack=[3, 0, 0],
    )
    every = [q for q in itertools.product(range(8), repeat=3) if sum(q) == 7 and q[0]]
    least = min(
        getattr(simharq.exact(scenario.updated({"protocol.q": q})), objective) for q in every
    )
    best = simharq.allocate(scenario, objective=objective)
    assert (getattr(best, objective), best.proven_optimal) == (pytest.approx(least), True)


@pytest.mark.parametrize(
    ("function", "complaint"),
    [
        (lambda a: 1 + a.packet % 2, "packet's number.*budget="),
        (lambda a: 1 + (a.age_ns > 5), "packet's age.*budget="),
        (lambda a: -1, "gave -1 on hop 1"),
        (lambda a: 1.5, "whole number"),
        (lambda a: pd.Series([1, 2]).to_numpy(), "whole number"),
        (lambda a: a.q[9], "raised IndexError"),
    ],
)
def test_what_is_no_policy_is_refused(function, complaint):
    with pytest.raises(simharq.InputError, match=complaint):
        simharq.run(five_hop(protocol__strategy=simharq.Policy(function), **FAST), packets=10)


@pytest.mark.parametrize("each", [1, 3])
def test_the_source_asks_the_policy_too_and_every_call_asks_anew(each):
    setting = [2]
    scenario = five_hop(protocol__strategy=simharq.Policy(lambda _: setting[0]), **FAST)
    simharq.exact(scenario)
    setting[0] = each
    built_in = five_hop(
        **FAST | {"protocol__q": [each] * 5, "protocol__q_sum": None, "timing__deadline": 12}
    )
    assert simharq.exact(scenario).pdv == pytest.approx(simharq.exact(built_in).pdv)
