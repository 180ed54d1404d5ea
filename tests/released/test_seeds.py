"""A seed gives the packets that it gave in the release."""

import json
from pathlib import Path

import pytest

from released import seeds

RELEASED = json.loads(Path(__file__).with_name("seeds.json").read_text())


def recorded(kind):
    return [name.removeprefix(f"{kind}: ") for name in RELEASED if name.startswith(f"{kind}: ")]


@pytest.mark.parametrize("name", [name for name in RELEASED if ": " not in name])
def test_every_engine_that_takes_a_scenario_gives_its_packets(name):
    scenario, released = seeds.scenario_of(seeds.CASES[name]), RELEASED[name]
    # What an engine keeps can change the path that it takes.
    runs = {("simpy", "events"): seeds.observed(scenario, "events", engine="simpy")}
    runs["auto", "summary"] = seeds.observed(scenario, "summary")
    for record in ("packets", "events"):
        runs["batch", record] = seeds.observed_unless_refused(scenario, record, "batch")
    if released["on_batch"]:
        assert runs["batch", "packets"], "the batch engine took this scenario in the release"
    for way, seen in runs.items():
        if seen is not None:
            assert seen == {key: released[key] for key in seen}, way


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("name", recorded("long"))
def test_a_long_run_gives_its_counts(name, workers):
    scenario = seeds.scenario_of(seeds.LONG[name])
    assert seeds.observed(scenario, "summary", workers=workers) == RELEASED[f"long: {name}"]


@pytest.mark.parametrize("name", recorded("hook"))
def test_a_hook_gives_its_packets(name):
    assert seeds.hooked(name) == RELEASED[f"hook: {name}"]


@pytest.mark.parametrize("name", recorded("bundled"))
def test_a_bundled_scenario_gives_its_packets(name):
    assert seeds.bundled(name) == RELEASED[f"bundled: {name}"]


@pytest.mark.parametrize("name", recorded("rare"))
def test_importance_sampling_gives_its_estimates(name):
    """The weights go through libm, so their last digits are the platform's."""
    released = pytest.approx(RELEASED[f"rare: {name}"], rel=1e-7, abs=0)
    assert seeds.estimates(seeds.RARE[name]) == released
