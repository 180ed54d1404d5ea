"""What users stored must keep opening. stored/ has a folder for each format version."""

import json
import shutil

import pandas as pd
import pytest

import simharq
import simharq_analysis
from support import ROOT

pytestmark = pytest.mark.parametrize("stored", sorted((ROOT / "tests" / "stored").iterdir()))
COUNTS = ("packets", "dropped", "late", "mean_delay_us", "deadline_us")


@pytest.mark.parametrize(
    "name", ["run", "run/summary.json", "run/packets.parquet", "run/events.parquet", "log.csv"]
)
def test_a_run_opens_whole(stored, name):
    summary = json.loads((stored / "run" / "summary.json").read_text())
    metrics = simharq_analysis.analyze(stored / name).to_dict()
    assert [metrics[key] for key in COUNTS] == [summary[key] for key in COUNTS]


def test_its_scenario_and_seed_give_the_same_log(stored):
    again = simharq.run(stored / "run", record="events").events
    log = simharq_analysis.read_events(stored / "run")
    pd.testing.assert_frame_equal(again, log, check_categorical=False)


def test_a_sweep_gives_its_table_again(stored, tmp_path):
    folder = shutil.copytree(stored / "sweep", tmp_path / "sweep")
    table = pd.read_parquet(folder / "results.parquet")
    again = simharq.sweep(folder / "sweep.toml", out=folder)
    pd.testing.assert_frame_equal(again[table.columns], table, check_dtype=False)
