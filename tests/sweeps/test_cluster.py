"""A real scheduler and two worker processes, all on loopback."""

import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import pandas as pd
import pytest
from distributed import Client, KilledWorker

import simharq
from simharq.sweeps import points, schedule
from support import cli, finish, start, wait_until

LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def cluster(tmp_path):
    """The address, and the processes: scheduler first. Each has a folder of its own."""
    processes, record = [], tmp_path / "scheduler.json"

    def launch(role, *arguments):
        folder = tmp_path / str(len(processes))
        folder.mkdir()
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOCAL, *arguments]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        launch("scheduler", "--port", "0", "--scheduler-file", record)
        wait_until(lambda: record.exists() and record.read_text().endswith("}"))
        address = json.loads(record.read_text())["address"]
        for _ in range(2):
            launch("worker", address, "--no-nanny", "--nthreads", "1")
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_table(cluster, tmp_path, monkeypatch):
    address, (_, *workers) = cluster
    monkeypatch.setattr(points, "_RANGES_PER_SHARE", 1)
    vary = {"network.snr_db": "0:5"}

    def kill_one_part_way(done, total):
        if done == 1:
            assert any(client.processing().values())
            workers[0].kill()

    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2)
        table = simharq.sweep(
            "five-hop", vary, packets=5000, engine="simpy", scheduler=client,
            progress=kill_one_part_way,
        )  # fmt: skip
        assert len(client.nthreads()) == 1
    local = simharq.sweep("five-hop", vary, packets=5000)
    pd.testing.assert_frame_equal(table.assign(engine=local["engine"]), local, check_exact=True)

    options = ("--vary", "network.snr_db=0:5", "--packets", 5000, "--out", tmp_path / "out")
    cli("sweep", "five-hop", "--scheduler", address, *options)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "out" / "results.parquet"), local)


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGINT])
def test_a_lost_scheduler_is_named_and_the_points_are_kept(cluster, blow, tmp_path):
    address, (scheduler, *_) = cluster
    out, options = tmp_path / "out", ("--vary", "network.snr_db=0:40", "--packets", 2000)
    child = start(
        "sweep", "five-hop", *options, "--engine", "simpy", "--scheduler", address, "--out", out
    )
    wait_until(lambda: list(out.glob("points/*.json")))
    scheduler.send_signal(blow)
    status, _, err = finish(child)
    assert (status, "the scheduler was lost" in err) == (2, True)
    assert simharq.sweep("five-hop", {"network.snr_db": "0:40"}, packets=2000, out=out).attrs[
        "reused"
    ]


def test_a_task_that_dask_gives_up_is_handed_in_again(monkeypatch):
    """The point at 5 dB loses its workers once, and that at 10 dB every time."""
    vary, lost = {"network.snr_db": [0, 5, 10]}, []
    local = simharq.sweep("five-hop", vary, packets=100)

    def whole(point):
        snr_db = point.values["network.snr_db"]
        if snr_db == 10 or (snr_db == 5 and 5 not in lost):
            lost.append(snr_db)
            raise KilledWorker("task", None, 3)
        return points.whole(point)

    monkeypatch.setattr(schedule, "whole", whole)
    with ThreadPoolExecutor(1) as pool:
        client = Mock(status="running", get_executor=lambda pure: pool)
        with pytest.warns(simharq.SimharqWarning, match="failed"):
            table = simharq.sweep("five-hop", vary, packets=100, scheduler=client)
    pd.testing.assert_frame_equal(table[:2], local[:2], check_exact=True)
    assert table["error"][2].startswith("its workers were lost")
    assert lost.count(10) == 5
