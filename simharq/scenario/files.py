"""Scenario files: the user's own, and the bundled ones."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from simharq.scenario import limits
from simharq.scenario.origin import RUN_SCENARIO, SWEEP_SCENARIO, origin_of
from simharq.scenario.problems import ScenarioError, nearest, refusal
from simharq.scenario.scenario import FORMAT_VERSION, Scenario, changed
from simharq.scenario.syntax import UNREADABLE, parse_toml
from simharq.scenario.user_files import counting_from
from simharq.scenario.values import fold_key, printable, shown
from simharq.strategies.policy import Policy
from simharq_analysis.support.errors import InputError
from simharq_analysis.support.text import decode

ScenarioLike = Scenario | str | os.PathLike[str]


def load(source: ScenarioLike, changes: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file, that of a run or sweep folder, or a bundled scenario by name.

    ``changes`` are applied as by `Scenario.updated`, before the file is checked.
    """
    if isinstance(source, Scenario):
        if isinstance(policy := source.protocol.strategy, Policy):
            policy._ask_anew()
        return source.updated(changes) if changes else source
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"a scenario is a Scenario, a path or a bundled name, not {kind}")
    path = _locate(os.fspath(source))
    text, folder = _read(path), None if path in _bundled().values() else path.absolute().parent
    tables, problems = parse_toml(text)
    _check_version(tables.pop("format_version", FORMAT_VERSION))
    if not any(fold_key(key) == "name" for key in tables):
        tables["name"] = printable(path.stem)
    try:
        with counting_from(folder):
            scenario = Scenario(**changed(tables, changes or {}))
    except ScenarioError as error:
        problems += [entry for entry in error.problems if UNREADABLE not in entry.message]
        raise ScenarioError(problems) from None
    if problems:
        raise ScenarioError(problems)
    return scenario._with_origin(replace(origin_of(path, text), folder=folder))


def scenarios() -> dict[str, str]:
    """The names of the bundled scenarios, each with what it shows."""
    return {name: load(path).description or "" for name, path in _bundled().items()}


def bundled_path(name: str) -> Path:
    bundled = _bundled()
    wanted = re.sub(r"\.toml$", "", name.strip().lower()).replace("_", "-")
    if wanted in bundled:
        return bundled[wanted]
    guess = nearest(wanted, bundled)
    advice = f"did you mean {guess}?" if guess else "`simharq scenarios` lists the bundled ones"
    raise InputError(f"there is no scenario file or bundled scenario {name!r}; {advice}")


def _bundled() -> dict[str, Path]:
    here = Path(__file__).parent
    # The wheel carries a copy; a checkout reads the originals.
    folder = here / "bundled" if (here / "bundled").is_dir() else here.parents[1] / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def _locate(source: str) -> Path:
    try:
        path = Path(source).expanduser()
        if path.exists() and not path.is_dir():
            return path
        # A bundled name wins over a folder, so `--out five-hop` does not change what it means.
        for name in (RUN_SCENARIO, SWEEP_SCENARIO):
            if source not in _bundled() and (path / name).is_file():
                return path / name
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"cannot read {shown(source)}: {error}") from None
    return bundled_path(source)


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(limits.STORED_BYTES + 1)
        packed = sum(
            match.end() - match.start() for match in re.finditer(rb'packed = "[\w+/=]*"', data)
        )
        if len(data) > min(limits.FILE_BYTES + packed, limits.STORED_BYTES):
            raise InputError(f"it is above the size limit of {limits.FILE_BYTES >> 20} MiB")
        return decode(data)
    except (OSError, InputError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"cannot read the scenario {path}: {cause}") from None


def _check_version(version: object) -> None:
    if type(version) is not int or version < 1:
        raise refusal("format_version", f"{shown(version)} is not a version; remove the line")
    if version > FORMAT_VERSION:
        raise refusal(
            "format_version",
            f"{version} is newer than {FORMAT_VERSION}, which this simharq reads; upgrade simharq",
        )
