"""Output folders on file systems that lose power, or lack locks or syncing."""

import errno
import os
from pathlib import Path

import pytest

import simharq
from simharq_analysis.support.files import PARTIAL, write_text
from support import posix_only


def run_into(folder, **options):
    return simharq.run("five-hop", engine="simpy", packets=5, out=folder, **options)


def failing(code):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.fixture
def steps(monkeypatch):
    """Each sync and move, with the inode that it concerns."""
    taken, replace = [], Path.replace

    def move(source, target):
        taken.append(("move", source.stat().st_ino))
        return replace(source, target)

    monkeypatch.setattr(os, "fsync", lambda file: taken.append(("sync", os.fstat(file).st_ino)))
    monkeypatch.setattr(Path, "replace", move)
    return taken


@posix_only
@pytest.mark.parametrize("write", [run_into, lambda folder: write_text(folder / "a.txt", "a")])
def test_a_file_is_on_the_disk_before_it_takes_its_name(write, steps, tmp_path):
    write(tmp_path)
    files = [path.stat().st_ino for path in tmp_path.glob("[!.]*")]
    assert files
    assert all(steps.index(("sync", file)) < steps.index(("move", file)) for file in files)
    assert steps[-1] == ("sync", tmp_path.stat().st_ino)


def test_a_sweep_waits_for_the_disk_no_more_often_for_more_points(steps, tmp_path):
    def syncs(points):
        steps.clear()
        vary = {"network.snr_db": list(range(points))}
        simharq.sweep("five-hop", vary, theory_only=True, workers=1, out=tmp_path / str(points))
        return sum(step == "sync" for step, _ in steps)

    assert syncs(2) == syncs(8) > 0


def test_a_write_that_fails_only_when_synced_leaves_the_earlier_run(tmp_path, monkeypatch):
    run_into(tmp_path)
    before = (tmp_path / "summary.json").read_bytes()
    monkeypatch.setattr(os, "fsync", failing(errno.ENOSPC))
    with pytest.raises(OSError, match="No space"):
        run_into(tmp_path, seed=9, overwrite=True)
    assert (tmp_path / "summary.json").read_bytes() == before


def test_a_file_system_that_cannot_sync_is_written_all_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing(errno.EINVAL))
    run_into(tmp_path)
    assert (tmp_path / "summary.json").exists()


@posix_only
@pytest.mark.parametrize("code", ["ENOSYS", "ENOLCK", "EOPNOTSUPP"])
def test_without_locks_a_run_warns_and_spares_the_work_of_others(code, tmp_path, monkeypatch):
    monkeypatch.setattr("fcntl.flock", failing(getattr(errno, code)))
    (tmp_path / ".simharq.lock").touch()
    (tmp_path / f"{PARTIAL}other").mkdir()
    with pytest.warns(simharq.SimharqWarning, match="has no locks"):
        run_into(tmp_path)
    assert (tmp_path / "summary.json").exists()
    assert (tmp_path / f"{PARTIAL}other").exists()
