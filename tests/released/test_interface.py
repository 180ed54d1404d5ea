"""Programs written against the release keep working. Anything may be added."""

import subprocess
import sys
import tomllib

import pytest

import simharq
from released import surface

METHODS = ("optimal", "exhaustive", "approximate", "list", "list-unpruned", "ftml", "uniform")
CHOICES = {
    "network.fading": ("slow", "fast"),
    "protocol.combining": ("chase", "none", "incremental"),
    "protocol.strategy": ("non-cumulative", "fully-cumulative", "one-hop-listening"),
    "protocol.q": METHODS,
    "timing.feedback_cost": ("nack", "every-attempt"),
    "traffic.kind": ("isolated",),
}
EVERY_KEY = """
name = "every key"
description = "text"
script = [
    {packet = [0], hop = [1], attempt = [1], from = 1, until = 9, decode = "ok", feedback = "lose"},
    {decode = "fail", feedback = "flip"},
    {gain = 0.5},
]
expect = [
    {packet = [0], outcome = "on_time", delay = 2, attempts = 2},
    {packet = [1], outcome = "late"},
    {packet = [2], outcome = "dropped", drop_hop = 1, drop_reason = "budget"},
    {packet = [3], drop_reason = "nack_timeout"},
    {packet = [4], drop_reason = "false_ack"},
    {packet = [5], drop_reason = "queue_full"},
]
protocol = {strategy = "fully-cumulative", q_sum = 5, q = [3, 2]}
feedback = {loss = [0.1, 0], nack_to_ack = [0.2, 0], ack_to_nack = [0.3, 0]}
traffic = {kind = "poisson", interval = 4, queue_capacity = 2}
run = {packets = 50, warmup = 5, seed = 7}
sweep = {"timing.nack" = "0:1:0.5"}

[network]
los = [0.1, 0.5]
snr_db = [3, 4]
rate = [1, 2]
fading = "correlated"
correlation = [0.5, 0.9]
blocklength = 100

[timing]
transmission = [0.25, 0.5]
processing = [0.5, 1]
nack = [0.25, 0]
crypto_alpha = [0.5, 0]
deadline = 9
ack_timeout = [2, 3]
nack_timeout = [3, 4]
"""
THE_OTHER_KEYS = """
network = {k_factor_db = [3, 6], snr_db = 5}
timing = {crypto = [0.25, 0], deadline = 6}
traffic = {kind = "times", times = [0, 1.5]}
"""
# These default to None: False, except for the scenario of a result that was made with them.
AS_STORED = {
    "simharq.run() defaults to rare=False",
    "simharq.sweep() defaults to rare=False",
    "simharq.sweep() defaults to theory_only=False",
}


def lost(released, current):
    return sorted(fact for fact in released - current if " requires " not in fact)


def holds(tables, given):
    if isinstance(given, dict):
        return all(key in tables and holds(tables[key], value) for key, value in given.items())
    if isinstance(given, list):
        return len(tables) == len(given) and all(map(holds, tables, given))
    return tables == given


def test_no_name_argument_or_column_goes_and_no_call_needs_more():
    released, current = surface.recorded("names"), surface.names()
    assert lost(released - AS_STORED, current) == []
    assert {fact.replace("False", "None") for fact in AS_STORED} <= current
    demands = (fact for fact in current - released if " requires " in fact)
    assert [fact for fact in demands if fact.partition(" requires ")[0] in released] == []


def test_no_json_key_or_file_goes(tmp_path):
    """Those of `reproduce` are checked where it runs anyway, in paper/test_reproduce.py."""
    assert lost(surface.recorded("outputs"), surface.outputs(tmp_path)) == []


def test_no_command_or_flag_goes():
    """The parser refuses an unknown flag, or a missing or surplus value, before it shows help."""
    lines = sorted(surface.recorded("flags"))
    answers = {line: surface.command(*line.split(), "--help") for line in lines}
    assert [line for line, (status, shown) in answers.items() if status or not shown] == []
    assert surface.command("run", "--no-such-flag", "--help")[0] == 2
    assert surface.command("run", "-h")[0] == 0


def test_the_package_runs_as_a_module():
    shown = subprocess.check_output([sys.executable, "-m", "simharq", "--version"], text=True)
    assert simharq.__version__ in shown


@pytest.mark.parametrize("text", [EVERY_KEY, THE_OTHER_KEYS], ids=["most", "the others"])
def test_no_scenario_key_goes(text, tmp_path):
    (tmp_path / "keys.toml").write_text("format_version = 1\n" + text)
    assert holds(simharq.load(tmp_path / "keys.toml").to_dict(), tomllib.loads(text))


@pytest.mark.parametrize(("key", "choices"), CHOICES.items())
def test_no_choice_goes(key, choices):
    section, name = key.split(".")
    for choice in choices:
        assert getattr(getattr(simharq.load("five-hop", {key: choice}), section), name) == choice


@pytest.mark.parametrize("method", METHODS)
def test_no_allocation_method_goes(method):
    scenario = simharq.load("five-hop", {"network.fading": "fast" if method == "ftml" else "slow"})
    assert simharq.allocate(scenario, method).method == method
