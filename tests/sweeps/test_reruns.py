"""A result is run again with what made it, and a sweep's points outlive an upgrade."""

import json
from fractions import Fraction

import pandas as pd
import pytest

import simharq
from simharq.scenario.settings import KEYS
from simharq.sweeps import corrections, points
from simharq.sweeps.keys import key_of
from support import cli, cli_json, five_hop, quietly

pytestmark = pytest.mark.usefixtures("no_report")
SELDOM = {"network__fading": "fast", "network__snr_db": 30, "run__packets": 2000}
SNRS = {"network.snr_db": [5, 10]}


def gains(packet, hop, attempt, time_ns):
    return 0.2 if hop == 3 else 1.0


@pytest.fixture(scope="module")
def hooked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hooked")
    return folder, quietly(simharq.run, "five-hop", packets=10, gains=gains, out=folder)


@pytest.mark.parametrize(
    "command", ["run", "validate", "sweep", "theory", "plan", "allocate", "trace"]
)
@pytest.mark.parametrize("file", ["", "scenario.toml"])
@pytest.mark.parametrize("changes", [(), ("--set", "timing.nack=0.1")])
def test_no_command_takes_a_folder_without_its_hooks(hooked, command, file, changes):
    assert "pass gains=" in cli(command, hooked[0] / file, *changes, status=2).stderr


def test_a_scenario_needs_its_hooks_however_it_is_passed_on(hooked, tmp_path):
    folder, result = hooked
    (tmp_path / "copy.toml").write_text(result.scenario.to_toml())
    for source in (folder, simharq.load(folder), result.scenario, tmp_path / "copy.toml"):
        with pytest.raises(simharq.ScenarioError, match="pass gains="):
            simharq.run(source, budget=lambda arrival: 2)
        assert quietly(simharq.run, source, gains=gains).metrics.mean_delay_us == 6.05
    bare = simharq.Scenario(**result.scenario.to_dict())
    assert bare == result.scenario
    assert simharq.exact(bare).pdp == simharq.exact("five-hop").pdp


@pytest.mark.parametrize("precision", [None, 0.1])
def test_a_rare_run_is_rare_again_unless_told_otherwise(precision, tmp_path):
    scenario = five_hop(**SELDOM | {"run__packets": 20_000})
    first = quietly(simharq.run, scenario, rare=True, precision=precision, out=tmp_path)
    assert cli_json("run", tmp_path)["pdp"] == pytest.approx(first.metrics.pdp, rel=1e-12, abs=0)
    assert cli_json("run", tmp_path, "--no-rare")["rare"] is False
    with pytest.warns(simharq.SimharqWarning, match="simulating without it"):
        plain = simharq.run(first.scenario, packets=10, record="packets")
    assert not plain.rare
    assert not simharq.run(plain.scenario).rare


@pytest.mark.parametrize("way", ["rare", "theory_only"])
def test_a_sweeps_scenario_gives_its_table_again(way, tmp_path):
    options = {way: True, "workers": 1, "out": tmp_path / "out"}
    table = quietly(simharq.sweep, five_hop(**SELDOM), {"timing.nack": [0.1]}, **options)
    alone = (tmp_path / "out" / "sweep.toml").rename(tmp_path / "alone.toml")
    pd.testing.assert_frame_equal(quietly(simharq.sweep, alone, workers=1), table, check_exact=True)
    plain = quietly(simharq.sweep, alone, **{way: False})
    assert plain["interval_method"].tolist() == ["independent"]


def test_packets_turn_a_sweep_of_theory_into_a_simulation(tmp_path):
    simharq.sweep("five-hop", SNRS, theory_only=True, out=tmp_path)
    assert simharq.sweep(tmp_path, packets=10)["packets"].tolist() == [10, 10]


# What a key needs beside it, if it is to be left out or varied.
NEEDS = {
    "network.los": {"network.k_factor_db": [1] * 5},
    "protocol.q_sum": {"protocol.q": [3, 2, 3, 2, 2]},
}


@pytest.mark.parametrize("key", [key for key in KEYS if key != "network.snr_db"])
def test_a_swept_default_is_read_back(key, tmp_path):
    scenario = simharq.load("five-hop", {"run.packets": 10} | NEEDS.get(key, {}))
    table = quietly(simharq.sweep, scenario, {key: "default"}, out=tmp_path)
    again = quietly(simharq.sweep, tmp_path / "sweep.toml", out=tmp_path)
    assert again.attrs["computed"] == 0
    pd.testing.assert_frame_equal(again, table)


def test_values_of_every_spelling_are_read_back(tmp_path):
    vary = {
        "timing.deadline": "default,10",
        "network.rate": [Fraction(1, 2), 1, 1],
        "timing.nack": ["50 ns", [0, 0, 0.1, 0.2, 0.3]],
    }
    table = simharq.sweep("five-hop", vary, theory_only=True, out=tmp_path)
    assert table["deadline_us"].tolist() == [12] * 6 + [10] * 6
    pd.testing.assert_frame_equal(simharq.sweep(tmp_path), table)


def test_a_later_key_counts_only_where_it_is_not_at_its_default():
    class LaterNetwork(simharq.Network):
        antennas: int = 1

    class Energy(simharq.Feedback):
        pass

    class Later(simharq.Scenario):
        network: LaterNetwork
        energy: Energy = Energy()

    def key(energy=None, **network):
        tables = five_hop(run__packets=1000).to_dict()
        tables["network"] |= network
        return key_of(Later(**tables, energy=energy), "batch", rare=False)

    released = {"46aca572cf2e90ad4c3ea8f175567a2d"}  # The point at 5 dB in stored/1/sweep.
    assert {key(), key(antennas=1), key(energy={"loss": 0})} == released
    assert len({key(), key(antennas=2), key(energy={"loss": 0.1})}) == 3


def test_points_are_reused_when_auto_picks_another_engine(tmp_path, monkeypatch):
    def computed(**options):
        table = simharq.sweep("five-hop", SNRS, packets=10, workers=1, out=tmp_path, **options)
        return table.attrs["computed"]

    make_job = points.make_job
    with monkeypatch.context() as earlier:
        earlier.setattr(
            points, "make_job", lambda scenario, _, **k: make_job(scenario, "simpy", **k)
        )
        assert computed() == 2
    assert [computed(), computed(engine="batch")] == [0, 2]


def test_a_later_correction_recomputes_the_points_it_names_once(tmp_path, monkeypatch):
    def attrs():
        return simharq.sweep("five-hop", SNRS, theory_only=True, out=tmp_path).attrs

    attrs()
    later = corrections.Correction(
        corrections.latest_revision() + 1,
        "it was wrong",
        lambda scenario, row: scenario.network.snr_db == 5 and row["q_sum"] == 12,
    )
    monkeypatch.setattr(corrections, "CORRECTIONS", (*corrections.CORRECTIONS, later))
    with pytest.warns(simharq.SimharqWarning, match="recomputing 1 stored point: it was wrong"):
        assert attrs() == {"computed": 1, "reused": 1}
    assert attrs() == {"computed": 0, "reused": 2}


def test_a_point_of_a_newer_format_is_refused_and_kept(tmp_path):
    simharq.sweep("five-hop", SNRS, theory_only=True, out=tmp_path)
    path, newer = next(tmp_path.glob("points/*")), json.dumps({"format_version": 2, "cells": []})
    path.write_text(newer)
    with pytest.raises(simharq.InputError, match="format version 2 is newer"):
        simharq.sweep(tmp_path, out=tmp_path)
    assert path.read_text() == newer
