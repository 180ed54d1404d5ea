import errno
import tomllib

import loky
import psutil
import pytest

import simharq
from support import ROOT, finish, start, wait_until

IN_TWO_PROCESSES = ("five-hop", "--engine", "simpy", "--workers", 2)


def workers_of(child):
    def workers():
        children = psutil.Process(child.pid).children(recursive=True)
        return [each for each in children if "LokyProcess" in " ".join(each.cmdline())]

    wait_until(lambda: len(workers()) == 2)
    return workers()


def test_workers_end_where_no_other_program_is_installed(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert any(name.startswith("psutil") for name in project["dependencies"])
    child = start("run", *IN_TWO_PROCESSES, "--packets", 50, env={"PATH": str(tmp_path)})
    assert finish(child)[0] == 0


@pytest.mark.parametrize("command", ["run", "validate"])
def test_a_killed_worker_is_named_as_the_cause(command):
    child = start(command, *IN_TWO_PROCESSES, "--packets", "1e7")
    try:
        workers_of(child)[0].kill()
    finally:
        status, out, err = finish(child)
    assert (status, out, "a worker process was killed" in err) == (2, "", True)


def test_a_system_without_semaphores_is_named_as_the_cause(monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(loky, "ProcessPoolExecutor", refuse)
    with pytest.raises(simharq.InputError, match="worker processes cannot be started"):
        simharq.run("five-hop", engine="simpy", packets=50, workers=2)
