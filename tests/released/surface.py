"""What a program can lean on, as sets of one-line facts. An addition only adds facts."""

import contextlib
import importlib
import inspect
import io
import json
import re
import sys
import warnings
from pathlib import Path
from unittest import mock

import pandas as pd
import pydantic

import simharq
import simharq_analysis
from simharq.cli import main

PACKAGES = ("simharq", "simharq_analysis", "simharq.theory", "simharq.allocation")
HOOKS = ("BudgetPolicy", "GainSource", "UserProcess")
SECTIONS = ("network", "protocol", "timing", "feedback", "traffic", "run")
NOT_OURS = {*dir(pydantic.BaseModel), *dir(Exception), "model_fields", "model_computed_fields"}
INTERNAL = {"heading", "key_names"}

SCENARIO = """
[network]
los = [0.1, 0.5]
snr_db = 3
[protocol]
q_sum = 5
[timing]
nack = 0.8
"""
UNMET = "[[expect]]\noutcome = 'late'\n"
QUEUED = "--set traffic.kind=poisson --set traffic.interval=4"
COUNTER = "--set protocol.strategy=fully-cumulative --set timing.crypto_alpha=0.2"
GRID = "--vary network.snr_db=3,6 --workers 1"

# In order, as some read what others wrote.
COMMAND_LINES = {
    "run": "run s.toml --packets 3000 --seed 2 --workers 1 --engine auto --record summary",
    "run with a log": f"run s.toml {QUEUED} --packets 600 --record events --out run --overwrite",
    "run --rare": "run s.toml --rare --precision 0.1",
    "run with an unmet expectation": "run unmet.toml --packets 20",
    "theory": "theory s.toml",
    "theory --approximate": "theory s.toml --approximate --set network.snr_db=20",
    "validate": "validate s.toml --packets 500 --engine simpy --against s.toml",
    "validate --rare": "validate s.toml --packets 3000 --rare",
    "analyze": "analyze run --deadline 4 --out analysis --export-csv log.csv",
    "analyze a CSV log": "analyze log.csv",
    "allocate": "allocate s.toml --method list --objective pdp",
    "allocate for PDV": "allocate s.toml --objective pdv",
    "allocate under a PDV": "allocate s.toml --max-pdv 0.9",
    "allocate all": "allocate s.toml --method all",
    **{
        f"plan {key}": f"plan s.toml --target-pdv 0.3 --solve-for {key} {COUNTER}"
        for key in ("snr_db", "deadline", "nack", "crypto_alpha")
    },
    "trace": "trace s.toml --packet 3 --out trace.json",
    "trace a window": "trace run --from 0 --until 20 --deadline 4",
    "sweep": f"sweep s.toml {GRID} --packets 500 --engine batch --out sweep",
    "scenarios": "scenarios",
    "scenarios NAME": "scenarios five-hop",
}
STORED_JSON = ("run/summary.json", "analysis/analysis.json")
STORED_CSV = ("sweep/results.csv", "analysis/delay_profile.csv", "log.csv")


def recorded(name):
    return set(Path(__file__).with_name(f"{name}.txt").read_text(encoding="utf-8").splitlines())


def command(*words):
    """The exit status and standard output of the `simharq` entry point."""
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding="utf-8") for _ in range(2))
    status = 0
    with (
        mock.patch.object(sys, "argv", ["simharq", *words]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as stop:
            status = stop.code or 0
    out.seek(0)
    return status, out.read()


def flags():
    """As the help lists them, with ``=1`` after those that take a value."""
    listed = command("--help")[1].partition("Commands:")[2]
    return {
        f"{name} {flag}{'=1' if value else ''}"
        for name in re.findall(r"^  (\w+)", listed, re.MULTILINE)
        for flag, value in re.findall(r"^  (--[\w-]+)( \S)?", command(name, "-h")[1], re.MULTILINE)
    }


def json_keys(path, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from json_keys(f"{path}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from json_keys(f"{path}[]", inner)


def outputs(folder):
    """Every command's JSON keys and files, but those of the slow `reproduce`."""
    facts = set()
    with contextlib.chdir(folder):
        Path("s.toml").write_text(SCENARIO)
        Path("unmet.toml").write_text(SCENARIO + UNMET)
        for name, line in COMMAND_LINES.items():
            status, printed = command(*line.split(), "--json")
            assert status in (0, 1), f"simharq {line} exits {status}"
            facts.update(json_keys(f"{name}: $", json.loads(printed)))
        for name in STORED_JSON:
            facts.update(json_keys(f"{name}: $", json.loads(Path(name).read_bytes())))
        for name in STORED_CSV:
            facts.update(f"{name}: column {column}" for column in pd.read_csv(name))
        facts.update(f"file {path.as_posix()}" for path in Path().glob("*/[!.]*.*"))
    return facts


def arguments(name, function):
    yield f"{name}()"
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, each in enumerate(parameters):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{name}() takes any {each.kind.description} argument"
            continue
        if each.kind != each.KEYWORD_ONLY:
            yield f"{name}() takes {each.name} at position {position}"
        if each.kind != each.POSITIONAL_ONLY:
            yield f"{name}() takes {each.name} by keyword"
        if each.default is each.empty:
            yield f"{name}() requires {each.name}"
        else:
            yield f"{name}() defaults to {each.name}={each.default!r}"


def members(name, owner):
    for member in set(dir(owner)) - NOT_OURS - INTERNAL - set(dir(tuple)):
        if member.startswith("_"):
            continue
        yield f"{name}.{member}"
        value = getattr(owner, member)
        if isinstance(value, pd.DataFrame):
            yield from (f"{name}.{member} has column {column}" for column in value)
        elif inspect.isroutine(value):
            yield from arguments(f"{name}.{member}", value)


def exports():
    for package in map(importlib.import_module, PACKAGES):
        for short in package.__all__:
            name, value = f"{package.__name__}.{short}", getattr(package, short)
            yield name
            if short in HOOKS:
                yield from arguments(name, value.__call__)
            elif short == "Arrival" or (callable(value) and not inspect.isclass(value)):
                yield from arguments(name, value)
            elif inspect.isclass(value) and issubclass(value, BaseException):
                bases = (b for b in value.__mro__[1:] if b.__module__ == "builtins")
                yield from (f"{name} is a {base.__name__}" for base in bases)
                if issubclass(value, simharq.InputError):
                    yield f"{name} is a simharq.InputError"


def specimens():
    """One object of each public kind, got as a user gets it."""
    scenario = simharq.Scenario(
        network=simharq.Network(los=[0.1, 0.5], snr_db=3), protocol=simharq.Protocol(q_sum=5)
    )
    unmet = simharq.Scenario(**scenario.to_dict(), expect=[simharq.Expectation(outcome="late")])
    result = simharq.run(unmet, packets=200, record="events")
    try:
        scenario.updated({"network.fading": "none of them"})
    except simharq.ScenarioError as refusal:
        error = refusal
    return {
        "Scenario": scenario,
        **{name.title(): getattr(scenario, name) for name in SECTIONS},
        "Rule": simharq.Rule(decode="ok"),
        "Expectation": unmet.expect[0],
        "Result": result,
        "Result.unmet_expectations[]": result.unmet_expectations[0],
        "Interrupted": simharq.Interrupted(result),
        "Metrics": simharq_analysis.analyze(result.events, deadline=5),
        "Exact": simharq.exact(scenario),
        "Validation": simharq.validate(scenario, packets=200),
        "Allocation": simharq.allocate(scenario, "list"),
        "Plan": simharq.plan(scenario, target_pdv=0.1, solve_for="snr_db"),
        "Trace": simharq.trace(scenario, 0),
        "ScenarioError": error,
        "ScenarioError.problems[]": error.problems[0],
        "Simulation": simharq.Simulation,
        "Arrival": simharq.Arrival,
        "Reproduction": simharq.Reproduction,
    }


def sweep_columns(scenario):
    kinds = {"": {}, "rare": {"rare": True}, "theory_only": {"theory_only": True}}
    for kind, options in kinds.items():
        size = {} if kind == "theory_only" else {"packets": 500}
        table = simharq.sweep(scenario, {"network.snr_db": [3]}, workers=1, **size, **options)
        yield from (f"sweep({kind}) has column {column}" for column in table)
        yield from (f"sweep({kind}).attrs has {key}" for key in table.attrs)


def names():
    """The Python interface."""
    facts = {*exports(), *(f"bundled {name}" for name in simharq.scenarios())}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", simharq.SimharqWarning)
        objects = specimens()
        facts.update(sweep_columns(objects["Scenario"]))
    for name, specimen in objects.items():
        facts.update(members(name, specimen))
        kind = getattr(simharq, name, None) or getattr(simharq_analysis, name, None)
        if kind in type(specimen).__mro__:
            facts.add(f"{name} is what the calls give")
    for name in SECTIONS:
        section = objects[name.title()]
        values = {
            key: getattr(section, key) for key in dir(section) if f"{name.title()}.{key}" in facts
        }
        facts.update(
            f"{name}.{key} reads {value!r} in the least scenario"
            for key, value in values.items()
            if not callable(value)
        )
    # A Reproduction takes long to make, and a field without a default shows only in its hints.
    for kind in simharq.Reproduction.__mro__:
        fields = inspect.get_annotations(kind)
        facts.update(f"Reproduction.{field}" for field in fields if not field.startswith("_"))
    return facts
