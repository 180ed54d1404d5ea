import runpy

import numpy as np
import pytest

import simharq
from support import ROOT, clear_air


@pytest.mark.parametrize("name", ["own_budget", "own_gains", "own_process"])
def test_the_example_scripts_pass_their_own_assertions(name, capsys):
    runpy.run_path(ROOT / "scenarios" / f"{name}.py", run_name="__main__")
    assert capsys.readouterr().out


def test_a_policy_is_told_what_the_node_knows():
    seen = []

    def policy(arrival):
        seen.append((arrival.hop, arrival.heard, arrival.counter, arrival.age_ns))
        return 3

    fail = {"hop": 1, "attempt": 1, "decode": "fail"}
    scenario = clear_air([2, 2], protocol__strategy="fully-cumulative", script=[fail])
    assert simharq.run(scenario, budget=policy).exact is None
    assert seen == [(1, 0, None, 0), (2, 2, 3, 2300)]


@pytest.mark.parametrize(
    "hook",
    [
        {"budget": lambda arrival: 1.5},
        {"budget": lambda arrival: 99},
        {"gains": lambda *_: -1},
        {"gains": lambda *_: float("nan")},
        {"gains": lambda *_: 1j},
    ],
)
def test_a_bad_answer_from_a_hook_is_refused(hook):
    with pytest.raises(simharq.InputError, match="for packet 0 on hop 1"):
        simharq.run(clear_air([2]), **hook)


@pytest.mark.parametrize(
    ("name", "hook"),
    [("gains", np.ones(5)), ("budget", 3), ("processes", print), ("processes", [lambda _: None])],
)
def test_a_hook_of_the_wrong_kind_is_refused_by_name(name, hook):
    with pytest.raises(simharq.InputError, match=f"^{name}: "):
        simharq.run(clear_air([2]), **{name: hook})
