"""What many tests share."""

import csv
import json
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import pytest
from hypothesis import settings
from typer.testing import CliRunner

import simharq
from simharq.cli import app

ROOT = Path(__file__).parents[1]
SIMHARQ = [sys.executable, "-m", "simharq"]
FIVE_HOP_Q = [3, 2, 3, 2, 2]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals, flock or /dev")


def keys(changes):
    """``timing__nack`` stands for ``timing.nack``."""
    return {key.replace("__", "."): value for key, value in changes.items()}


def five_hop(**changes):
    return simharq.load("five-hop", keys(changes))


def network(los, snr_db, q, **changes):
    """``q`` is a list of budgets, or q_sum."""
    budgets = (
        {"protocol.q_sum": q} if isinstance(q, int) else {"protocol.q_sum": None, "protocol.q": q}
    )
    scenario = simharq.Scenario(
        network={"los": los, "snr_db": snr_db}, protocol={"q_sum": len(los)}
    )
    return scenario.updated(budgets | keys(changes))


def clear_air(q, **changes):
    """One packet and no fading: only a script makes copies fail. T is 1 µs, τ_NACK 0.3 µs."""
    packets = None if "traffic__times" in changes else 1
    defaults = {"timing__nack": 0.3, "timing__deadline": 100, "run__packets": packets}
    return network([1] * len(q), 10, q, **defaults | changes)


def quietly(call, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", simharq.SimharqWarning)
        return call(*arguments, **options)


def reference(name):
    with (ROOT / "tests" / "reference" / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def cli(*arguments, status=0):
    result = CliRunner().invoke(app, [str(word) for word in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def cli_json(*arguments, status=0):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    return json.loads(cli(*arguments, "--json", status=status).stdout, parse_constant=refuse)


def start(*arguments, limits=None, env=None, **options):
    """A command in a process of its own. ``limits`` maps names like RLIMIT_CPU to their caps."""
    if limits:
        resource = pytest.importorskip("resource")

        def restrict():
            for name, cap in limits.items():
                resource.setrlimit(getattr(resource, name), (cap, cap))

        options["preexec_fn"] = restrict
    captured = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen(
        [*SIMHARQ, *map(str, arguments)],
        env=os.environ | {"PYTHONIOENCODING": "utf-8"} | (env or {}),
        **captured | options,
    )


def finish(child):
    """Its status, standard output and standard error."""
    try:
        out, err = child.communicate(timeout=200)
    finally:
        child.kill()
    assert "Traceback" not in (err or ""), err
    return child.returncode, out, err


def wait_until(condition):
    give_up = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < give_up, "it never happened"
        time.sleep(0.02)


def examples(count, **others):
    """For a property test. `make test DEPTH=10` tries ten times as many."""
    return settings(max_examples=count * int(os.environ.get("DEPTH") or 1), **others)
