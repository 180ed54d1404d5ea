"""What only a process of its own can show."""

import os
import re
import shutil

import pytest

import simharq
from support import ROOT, cli, finish, start, wait_until

CAPS = {"RLIMIT_AS": 4 * 2**30, "RLIMIT_CPU": 30}
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}


def imported(*arguments):
    status, _, err = finish(start(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"}))
    assert status == 0
    return set(re.findall(r"\| +(\w+)", err))


@pytest.mark.parametrize("option", ["--help", "--version"])
def test_help_loads_no_numeric_library(option):
    assert imported(option) & {"typer", "numpy", "pandas", "pydantic"} == {"typer"}


def test_theory_allocate_and_analyze_never_load_the_compiler(tmp_path):
    simharq.run("lost-ack", record="events", out=tmp_path)
    for command in (["theory", "five-hop"], ["allocate", "five-hop"], ["analyze", tmp_path]):
        assert imported(*command) & {"numpy", "numba"} == {"numpy"}


def test_compilation_is_cached():
    simharq.run("five-hop", packets=1)
    _, out, _ = finish(start("run", "five-hop", env={"NUMBA_DEBUG_CACHE": "1"}))
    assert "data loaded" in out
    assert "data saved" not in out


def test_the_batch_engine_works_where_no_cache_can_be_written(tmp_path):
    """Files stand where the cache folders would be, which stops even root."""
    for name in ("simharq", "scenarios"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "simharq" / "engines" / "compiled" / "__pycache__").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), os.devnull)
    child = start("run", "five-hop", cwd=tmp_path, env=nowhere | {"NUMBA_DEBUG_CACHE": "1"})
    status, out, _ = finish(child)
    assert (status, "Engine batch" in out, "[cache]" in out) == (0, True, False)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("run /dev/zero", "size limit"),
        ("analyze /dev/zero", "not text"),
        ("theory five-hop --set protocol.q_sum=1e9", "2,000"),
        ("run five-hop --packets 1e300", "out of range"),
        ("run five-hop --set network.snr_db=inf", "finite"),
        ("sweep five-hop --vary network.snr_db=0:20:1e-9", "limit is 100,000"),
        ("allocate five-hop --set protocol.q_sum=2000 --method exhaustive", "vectors"),
    ],
)
def test_past_a_limit_the_refusal_fits_a_cap_on_memory_and_time(command, cause, tmp_path):
    status, _, err = finish(start(*command.split(), limits=CAPS, env=ONE_THREAD, cwd=tmp_path))
    assert (status, cause in err) == (2, True)


def test_a_killed_run_leaves_nothing_that_reads_as_complete(tmp_path):
    child = start("run", "five-hop", "--packets", "1e9", "--record", "events", "--out", tmp_path)
    wait_until(lambda: any(path.stat().st_size > 1000 for path in tmp_path.glob("*/events.*")))
    child.kill()
    finish(child)
    assert "did not finish" in cli("analyze", tmp_path, status=2).stderr
    assert "truncated" in cli("analyze", *tmp_path.glob("*/events.*"), status=2).stderr


def test_a_full_disk_leaves_the_earlier_run_as_it_was(tmp_path):
    simharq.run("five-hop", packets=10, record="events", out=tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    command = ("run", "five-hop", "--packets", 3000, "--record", "events", "--overwrite")
    child = start(*command, "--out", tmp_path, limits={"RLIMIT_FSIZE": 50_000})
    status, _, err = finish(child)
    assert (status, "File too large" in err) == (2, True)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before
