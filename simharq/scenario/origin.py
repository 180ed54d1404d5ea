"""What a stored result needed besides its scenario, so that it is never rerun without it."""

import itertools
import json
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from simharq.scenario.problems import Problem, ScenarioError
from simharq_analysis.support.errors import warn

RUN_SCENARIO, SWEEP_SCENARIO = "scenario.toml", "sweep.toml"
_HOOKS = ("budget", "gains", "processes")
_HOOKED = "# Run from Python, with the user's own "
_RARE, _THEORY_ONLY = "# Run with --rare.", "# Run with --theory-only."


@dataclass(frozen=True)
class Origin:
    """All origins compare as equal, since scenarios are equal when their keys are."""

    hooks: tuple[str, ...] = field(default=(), compare=False)
    rare: bool = field(default=False, compare=False)
    theory_only: bool = field(default=False, compare=False)
    folder: Path | None = field(default=None, compare=False)
    """Where the files that it names are looked for."""

    def comment(self) -> str:
        """The top of a scenario file. As a comment, it leaves the file readable by any release."""
        lines = {
            f"{_HOOKED}{' and '.join(self.hooks)}.": bool(self.hooks),
            _RARE: self.rare,
            _THEORY_ONLY: self.theory_only,
        }
        return "".join(f"{line}\n" for line, holds in lines.items() if holds)

    def require_hooks(self, given: Collection[str] = ()) -> None:
        problems = [
            Problem(
                name,
                "this scenario ran with Python code of yours, and is another model without it; "
                f'pass {name}= to simharq.run again (with record="events" for a trace), '
                "or start from the original scenario",
            )
            for name in self.hooks
            if name not in given
        ]
        if problems:
            raise ScenarioError(problems)


def origin_of(path: Path, text: str) -> Origin:
    """By the comment atop the file's text, or else by the results that lie beside the file."""
    commented = _from_comment(text)
    if commented.comment():
        return commented
    if path.name == RUN_SCENARIO:
        return _from_summary(path.with_name("summary.json"))
    if path.name == SWEEP_SCENARIO:
        return _from_table(path.with_name("results.parquet"))
    return commented


def _from_comment(text: str) -> Origin:
    lines = (line.strip() for line in text.split("\n"))
    top = list(itertools.takewhile(lambda line: line[:1] in ("#", ""), lines))
    words = re.findall(r"\w+", " ".join(line for line in top if line.startswith(_HOOKED)))
    return Origin(
        tuple(name for name in _HOOKS if name in words), _RARE in top, _THEORY_ONLY in top
    )


def _from_summary(path: Path) -> Origin:
    try:
        summary = json.loads(path.read_bytes())
        hooks = tuple(name for name in _HOOKS if name in summary["hooks"])
        return Origin(hooks, summary["rare"] is True)
    except (KeyError, OSError, RecursionError, TypeError, ValueError):
        return Origin()


def _from_table(path: Path) -> Origin:
    """simharq 0.1.0 wrote no comment in a sweep's scenario."""
    if not path.is_file():
        return Origin()
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with path.open("rb") as file:
            table = pq.ParquetFile(file).read(["theory_pdp", "interval_method"]).to_pydict()
    except (OSError, pa.ArrowException):
        warn(f"{path} is damaged; if that sweep had --rare or --theory-only, pass it again")
        return Origin()
    return Origin(
        rare="importance-sampling" in table.get("interval_method", ()),
        theory_only=table.keys() == {"theory_pdp"},
    )
