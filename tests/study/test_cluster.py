"""A real scheduler and two worker processes, all on loopback."""

import json
import subprocess
import sys

import pandas as pd
import pytest
from distributed import Client

import simharq
from simharq.study.sweep import points
from support import cli, wait_until

LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, and the workers. Each has a folder of its own."""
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
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_table(cluster, tmp_path, monkeypatch):
    address, workers = cluster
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
