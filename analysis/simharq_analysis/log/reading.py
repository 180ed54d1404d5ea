"""What a user can say about how to read a log, and what is said back."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Literal, NamedTuple

import pandas as pd

from simharq_analysis.support.durations import NS_PER_UNIT, fold
from simharq_analysis.support.errors import InputError
from simharq_analysis.support.files import PathLike

LogLike = PathLike | pd.DataFrame
Columns = Mapping[str, str | int]
Missing = Literal["lost", "unfinished"]
Gaps = Literal["lost"]
ROLES = (
    "packet",
    "sent",
    "received",
    "delay",
    "time",
    "event",
    "hop",
    "attempt",
    "failed",
    "passed",
    "snr",
    "reason",
)


@dataclass(frozen=True, eq=False)
class Reading:
    received: LogLike | None = None
    columns: Columns | None = None
    time_unit: str | None = None
    missing: Missing | None = None
    gaps: Gaps | None = None
    patience_ns: int = field(default=0, kw_only=True)
    """The deadline, if there is one: a packet can be on its way for at least that long."""

    def __post_init__(self) -> None:
        if not isinstance(self.columns or {}, Mapping):
            raise InputError('columns maps roles to headings, as in {"sent": "t0"}')
        for role in self.columns or ():
            _require_one_of("--column", role, ROLES)
        choices = {
            "time_unit": tuple(NS_PER_UNIT),
            "missing": ("lost", "unfinished"),
            "gaps": ("lost",),
        }
        for name, known in choices.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, _require_one_of(_option(name), value, known))

    @property
    def headings(self) -> dict[str, str]:
        """By role."""
        return {fold(role): str(heading) for role, heading in (self.columns or {}).items()}

    @property
    def options(self) -> list[str]:
        """Those that are given, as on the command line."""
        names = [entry.name for entry in fields(self) if not entry.kw_only]
        return [
            _option(n)
            for n in names
            if getattr(self, n) is not None and (n != "columns" or self.columns)
        ]


class Remarks(NamedTuple):
    """On a measured log."""

    read_as: tuple[str, ...] = ()
    duplicates: int | None = None
    shows_losses: bool = True


def _option(name: str) -> str:
    return "--" + name.replace("_", "-").replace("columns", "column")


def _require_one_of(option: str, value: object, known: tuple[str, ...]) -> str:
    if fold(str(value)) not in known:
        raise InputError(f"{option}: {value!r:.60} is not one of {', '.join(known)}")
    return fold(str(value))
