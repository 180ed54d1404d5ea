"""What users stored must keep opening. stored/ has a folder for each format version."""

import json
import re
import shutil

import pandas as pd
import pytest

import simharq
import simharq_analysis
from support import ROOT, cli, quietly

every_version = pytest.mark.parametrize("stored", sorted((ROOT / "tests" / "stored").iterdir()))
SPECIAL = ROOT / "tests" / "reference" / "format-1"
"""Results of the first release that took hooks, --rare, timers or traffic."""
COUNTS = ("packets", "dropped", "late", "mean_delay_us", "deadline_us")


@pytest.mark.parametrize(
    "name", ["run", "run/summary.json", "run/packets.parquet", "run/events.parquet", "log.csv"]
)
@every_version
def test_a_run_opens_whole(stored, name):
    summary = json.loads((stored / "run" / "summary.json").read_text())
    metrics = simharq_analysis.analyze(stored / name).to_dict()
    assert [metrics[key] for key in COUNTS] == [summary[key] for key in COUNTS]


@every_version
def test_its_scenario_and_seed_give_the_same_log(stored):
    again = simharq.run(stored / "run", record="events").events
    log = simharq_analysis.read_events(stored / "run")
    pd.testing.assert_frame_equal(again, log, check_categorical=False)


@every_version
def test_a_sweep_gives_its_table_again(stored, tmp_path):
    folder = shutil.copytree(stored / "sweep", tmp_path / "sweep")
    table = pd.read_parquet(folder / "results.parquet")
    again = simharq.sweep(folder / "sweep.toml", out=folder)
    assert again.attrs["computed"] == 0
    pd.testing.assert_frame_equal(again[table.columns], table, check_dtype=False)


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize("name", ["rare-sweep", "theory-sweep", "timer-sweep"])
def test_points_outlive_a_new_version(name, tmp_path, monkeypatch):
    monkeypatch.setattr("simharq.sweeps.points.__version__", "7.0")
    monkeypatch.setattr("simharq.sweeps.corrections.CORRECTIONS", ())
    folder = shutil.copytree(SPECIAL / name, tmp_path / name)
    table = pd.read_parquet(folder / "results.parquet")
    again = quietly(simharq.sweep, folder / "sweep.toml", out=folder)
    assert (again.attrs["computed"], again.attrs["reused"]) == (0, len(table))
    pd.testing.assert_frame_equal(again[table.columns], table, check_dtype=False)


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize(
    ("name", "reason", "corrected"),
    [("traffic-sweep", "under traffic", 2), ("timer-sweep", "choice of q", 1)],
)
def test_corrected_points_are_recomputed_once(name, reason, corrected, tmp_path):
    folder = shutil.copytree(SPECIAL / name, tmp_path / name)
    first, second = (cli("sweep", folder, "--out", folder, "--workers", 1).stderr for _ in range(2))
    assert re.search(f"recomputing {corrected} stored points?: .*{reason}", first)
    assert "recomputing" not in second
    assert re.search(r"(\d) points \(\1 reused\)", second)


@pytest.mark.parametrize("commented", [True, False])
def test_a_run_keeps_what_made_it(commented, tmp_path):
    rare, hooked = (shutil.copytree(SPECIAL / n, tmp_path / n) for n in ("rare-run", "hooked-run"))
    pdp = json.loads((rare / "summary.json").read_text())["pdp"]
    for folder in (rare, hooked):
        if commented:
            (folder / "summary.json").unlink()
        else:
            path = folder / "scenario.toml"
            path.write_text(path.read_text().partition("\n")[2])
    assert quietly(simharq.run, rare).metrics.pdp == pytest.approx(pdp, rel=1e-12, abs=0)
    with pytest.raises(simharq.ScenarioError, match=r"(?s)budget=.*gains="):
        simharq.run(hooked)


@pytest.mark.usefixtures("no_report")
def test_a_mean_delay_that_had_no_width_is_recomputed(tmp_path):
    def sweep():
        return simharq.sweep("five-hop", {"network.snr_db": [5, 50]}, packets=500, out=tmp_path)

    right = sweep()
    for path in tmp_path.glob("points/*"):
        point = json.loads(path.read_text())
        del point["revision"]
        if point["row"]["mean_delay_us"] == 5:
            point["row"] |= {"mean_delay_us_ci_low": 5, "mean_delay_us_ci_high": 5}
        path.write_text(json.dumps(point))
    with pytest.warns(simharq.SimharqWarning, match="recomputing 1 stored point: the mean delay"):
        pd.testing.assert_frame_equal(sweep(), right)
