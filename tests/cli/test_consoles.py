"""Consoles that lack symbols, and streams that are closed or full."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

import simharq
from simharq.cli import app, main
from simharq_analysis.support.errors import warn
from simharq_analysis.support.sheets import Sheet
from simharq_analysis.support.spelling import legible
from support import SIMHARQ, finish, five_hop, posix_only, quietly, start

ENCODINGS = ["ascii", "cp1252", "cp932", "cp437"]
BUFFERING = [{"PYTHONUNBUFFERED": ""}, {"PYTHONUNBUFFERED": "1"}]


def console(encoding):
    return io.TextIOWrapper(io.BytesIO(), encoding=encoding, write_through=True)


def shown(stream):
    return stream.buffer.getvalue().decode(stream.encoding)


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.mark.parametrize(
    ("encoding", "spelt"),
    [
        ("ascii", "eta <= 10^-6 at -3 dB, 2 us to inf, Erd\\u0151s"),
        ("cp1252", "eta <= 10^-6 at -3 dB, 2 µs to inf, Erd\\u0151s"),
        ("utf-8", "η ≤ 10⁻⁶ at −3 dB, 2 µs to ∞, Erdős"),
    ],
)
def test_only_what_the_console_lacks_is_spelt_out(encoding, spelt):
    assert legible("η ≤ 10⁻⁶ at −3 dB, 2 µs to ∞, Erdős", console(encoding)) == spelt


def test_columns_stay_aligned():
    sheet = Sheet("", ["η", "x"], [["1", "2"]])
    assert sheet.text(console("ascii")) == "eta  x\n1    2"


def test_every_result_prints_on_every_console(monkeypatch):
    named = five_hop(name="Erdős η")
    run = quietly(simharq.run, named, engine="simpy", packets=20)
    results = [run, run.metrics, simharq.exact(named), simharq.allocate(named)]
    results += [quietly(simharq.validate, named, packets=20), simharq.trace("lost-ack")]
    for encoding in ENCODINGS:
        monkeypatch.setattr(sys, "stdout", console(encoding))
        print(*results)
        assert "Erd\\u0151s" in shown(sys.stdout)


def test_a_warning_is_spelt_out(monkeypatch):
    monkeypatch.setattr(sys, "stderr", console("ascii"))
    with pytest.warns(simharq.SimharqWarning, match="^tau is 2 us$"):
        warn("τ is 2 µs")


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_help_and_usage_error_prints(encoding, monkeypatch):
    for command in [[], *([each.name] for each in app.registered_commands)]:
        for option, status, name in (("--help", 0, "stdout"), ("--µη", 2, "stderr")):
            stream = console(encoding)
            monkeypatch.setattr(sys, name, stream)
            monkeypatch.setattr(sys, "argv", ["simharq", *command, option])
            with pytest.raises(SystemExit) as ending:
                main()
            assert (ending.value.code, b"Usage" in stream.buffer.getvalue()) == (status, True)


def test_files_are_utf_8_in_an_ascii_locale(tmp_path):
    (tmp_path / "in.toml").write_text(five_hop(name="Erdős").to_toml(), encoding="utf-8")
    env = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": ""}
    command = ("run", "in.toml", "--engine", "simpy", "--packets", 5, "--record", "events")
    assert finish(start(*command, env=env, cwd=tmp_path))[0] == 0
    (stored,) = tmp_path.glob("results/*/scenario.toml")
    assert "Erdős" in stored.read_text(encoding="utf-8")


@posix_only
@pytest.mark.parametrize("env", BUFFERING)
@pytest.mark.parametrize("option", ["--help", "--version"])
def test_a_closed_pipe_ends_quietly_with_a_status_of_its_own(option, env, closed_pipe):
    assert finish(start(option, stdout=closed_pipe, env=env)) == (141, None, "")


@posix_only
def test_an_error_keeps_its_status_when_nobody_reads_it(closed_pipe):
    assert finish(start("scenarios", "none", stderr=closed_pipe, env=BUFFERING[0]))[0] == 2


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
@pytest.mark.parametrize("env", BUFFERING)
def test_output_to_a_full_disk_is_an_error(env):
    with Path("/dev/full").open("wb") as full:
        status, _, err = finish(start("--version", stdout=full, env=env))
    assert (status, err) == (2, "error: No space left on device\n")


@posix_only
@pytest.mark.parametrize(("words", "status"), [("scenarios >&-", 0), ("scenarios none 2>&-", 2)])
def test_what_is_meant_for_a_closed_stream_goes_nowhere(words, status):
    ended = subprocess.run(["sh", "-c", f'"$@" {words}', "sh", *SIMHARQ], capture_output=True)
    assert (ended.returncode, ended.stdout, ended.stderr) == (status, b"", b"")
