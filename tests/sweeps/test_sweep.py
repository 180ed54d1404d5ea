import signal

import pandas as pd
import psutil
import pytest

import simharq
from support import finish, five_hop, posix_only, start, wait_until

VARY = {"network.snr_db": [5, 15], "timing.nack": "0:0.3:0.1"}
LONG = (
    "sweep",
    "five-hop",
    "--vary",
    "network.snr_db=0:11",
    "--packets",
    3000,
    "--engine",
    "simpy",
)


def stored(folder):
    return list((folder / "points").glob("*.json"))


@pytest.fixture(scope="module")
def undisturbed():
    table = simharq.sweep("five-hop", {"network.snr_db": "0:11"}, packets=3000)
    return table.drop(columns="engine")


def assert_complete(folder, undisturbed):
    table = pd.read_parquet(folder / "results.parquet")
    pd.testing.assert_frame_equal(table.drop(columns="engine"), undisturbed, check_exact=True)


def test_each_row_is_what_run_and_exact_give_for_its_point():
    table = simharq.sweep("five-hop", VARY, packets=2000)
    assert table["timing.nack"].tolist() == [0, 0.1, 0.2, 0.3] * 2
    for row in table.to_dict("records"):
        point = five_hop(network__snr_db=row["network.snr_db"], timing__nack=row["timing.nack"])
        result = simharq.run(point, packets=2000)
        assert (row["pdv"], row["pdv_ci_high"]) == (result.metrics.pdv, result.metrics.pdv_ci[1])
        assert (row["q"], row["theory_pdv"]) == (str(list(result.q)), result.exact.pdv)
    assert (table.groupby("network.snr_db")["dropped"].nunique() == 1).all()


def test_q_is_chosen_anew_in_theory_only_mode():
    table = simharq.sweep("five-hop", {"protocol.q_sum": [5, 12]}, theory_only=True)
    assert table["q"].tolist() == ["[1, 1, 1, 1, 1]", "[3, 2, 3, 2, 2]"]
    assert "pdp" not in table


def test_a_rare_point_is_what_run_gives():
    scenario = five_hop(network__fading="fast", network__snr_db=30)
    table = simharq.sweep(scenario, {"run.seed": [3]}, rare=True, packets=15_000, workers=1)
    assert table["pdp"][0] == simharq.run(scenario, rare=True, packets=15_000, seed=3).metrics.pdp


def test_every_point_is_checked_before_the_first_runs(tmp_path):
    with pytest.raises(simharq.ScenarioError, match=r"at protocol\.q_sum = 4"):
        simharq.sweep("five-hop", {"protocol.q_sum": [12, 4]}, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.usefixtures("no_report")
def test_only_new_points_are_computed_and_no_stale_one_is_reused(tmp_path):
    def computed(scenario="five-hop", nacks=(0, 1), **options):
        table = simharq.sweep(scenario, {"timing.nack": nacks}, out=tmp_path, **options)
        return table.attrs["computed"]

    assert [computed(), computed(), computed(nacks=[0, "1000 ns", 2])] == [2, 0, 1]
    assert [computed(five_hop(network__rate=2)), computed(seed=2), computed(packets=9)] == [2, 2, 2]
    for path in stored(tmp_path):
        path.write_text(path.read_text()[:50])
    assert computed() == 2


def test_a_failing_point_is_reported_and_the_others_finish(tmp_path):
    too_long = five_hop(network__los=[0.5], network__blocklength=100)
    with pytest.warns(simharq.SimharqWarning, match="(q_sum = 600|1 of 3 points) failed"):
        table = simharq.sweep(too_long, {"protocol.q_sum": [2, 600, 3]}, packets=10, out=tmp_path)
    assert table["error"].notna().tolist() == table["pdp"].isna().tolist() == [False, True, False]
    assert "1 of 3 points failed" in (tmp_path / "report.html").read_text(encoding="utf-8")


@posix_only
@pytest.mark.parametrize("blow", ["SIGKILL", "SIGINT"])
def test_a_killed_sweep_resumes(blow, tmp_path, undisturbed):
    child = start(*LONG, "--workers", 1, "--out", tmp_path)
    wait_until(lambda: len(stored(tmp_path)) >= 2)
    child.send_signal(getattr(signal, blow))
    assert finish(child)[0] == {"SIGKILL": -9, "SIGINT": 130}[blow]
    assert not (tmp_path / "results.csv").exists()
    kept = len(stored(tmp_path))
    status, _, err = finish(start(*LONG, "--out", tmp_path))
    assert (status, f"({kept} reused)" in err) == (0, True)
    assert_complete(tmp_path, undisturbed)


def test_a_sweep_whose_worker_is_killed_stops_and_resumes(tmp_path, undisturbed):
    child = start(*LONG, "--workers", 1, "--out", tmp_path)
    wait_until(lambda: stored(tmp_path))
    (worker,) = (
        process
        for process in psutil.Process(child.pid).children()
        if "LokyProcess" in " ".join(process.cmdline())
    )
    worker.kill()
    status, _, err = finish(child)
    assert (status, "workers were lost" in err) == (2, True)
    table = simharq.sweep("five-hop", {"network.snr_db": "0:11"}, packets=3000, out=tmp_path)
    assert table.attrs["reused"] > 0
    assert_complete(tmp_path, undisturbed)


@pytest.mark.usefixtures("no_report")
def test_a_relative_folder_may_have_a_colon(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simharq.sweep("five-hop", {"network.snr_db": [5]}, theory_only=True, out="run-20:48")
    assert pd.read_parquet(tmp_path / "run-20:48" / "results.parquet")["q_sum"].tolist() == [12]


def test_after_a_full_disk_two_sweeps_at_once_finish_the_folder(tmp_path, undisturbed):
    status, _, err = finish(start(*LONG, "--out", tmp_path, limits={"RLIMIT_FSIZE": 400}))
    assert (status, "the same command resumes" in err) == (2, True)
    assert not (tmp_path / "results.csv").exists()
    children = [start(*LONG, "--out", tmp_path) for _ in range(2)]
    assert [finish(child)[0] for child in children] == [0, 0]
    assert_complete(tmp_path, undisturbed)


def test_the_correlation_study_rises_from_fast_to_slow_fading():
    table = simharq.sweep("correlation-study", packets=100_000)
    pdp = table.pivot_table("pdp", "network.correlation", "protocol.combining")
    assert (pdp.loc[1] > 5 * pdp.loc[0]).all()
    assert ((pdp["incremental"] < pdp["chase"]) & (pdp["chase"] < pdp["none"])).all()
