"""What no single cell can tell about a column of numbers, gathered over all chunks of a log."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc

from simharq_analysis.support.errors import InputError, warn

_MARKS = {".": "point", ",": "comma"}
_SAMPLE = 100


class Separators:
    """1,050 is read as a fraction, which only the rest of its column can justify."""

    Kind = Literal["whole", "fractional", "measured"]

    def __init__(self, kind: Kind) -> None:
        self._kind = kind
        self._first_doubtful: dict[str, str] = {}
        self._decimal_marks: set[str] = set()
        self._ungrouped = False

    def note(self, text: pa.Array, cell: Callable[[int], str]) -> None:
        for mark in _MARKS:
            marked = pc.match_substring(text, mark)
            if not pc.any(marked).as_py():
                continue
            doubtful = pc.match_substring_regex(text, rf"^[-+−]?[1-9]\d{{0,2}}[{mark}]\d{{3}}$")
            if pc.any(pc.and_not(marked, doubtful)).as_py():
                self._decimal_marks.add(mark)
            if mark not in self._first_doubtful and pc.any(doubtful).as_py():
                self._first_doubtful[mark] = cell(pc.index(doubtful, True).as_py())
        # Five digits, since some languages leave four ungrouped.
        self._ungrouped = self._ungrouped or _any_match(text, r"^\d{5,}$")

    @property
    def has_decimal_points(self) -> bool:
        return "." in self._decimal_marks

    def settle(self) -> None:
        for mark, cell in self._first_doubtful.items():
            others = self._decimal_marks - {mark}
            if others:
                raise InputError(
                    f"{cell} seems to hold a thousands separator, since the column has decimal "
                    f"{_MARKS[others.pop()]}s; write the numbers without one"
                )
            if self._decimal_marks or self._kind == "measured":
                continue
            if self._kind == "whole" or (mark == "," and not self._ungrouped):
                raise InputError(
                    f"{cell} may hold a decimal mark or a thousands separator; write plain whole "
                    "numbers" + ("" if self._kind == "whole" else ", in nanoseconds if need be")
                )
            if not self._ungrouped:
                warn(f"{cell} is read as a fraction; if the point separates thousands, remove it")


class Doubts:
    def __init__(self) -> None:
        self._separators: dict[str, Separators] = {}
        self._steps_ns: dict[str, float] = {}
        self._notes: dict[str, str] = {}

    def note(self, name: str, message: str) -> None:
        """A warning about a column; only its first is kept."""
        self._notes.setdefault(name, message)

    def note_text(
        self, name: str, kind: Separators.Kind, text: pa.Array, cell: Callable[[int], str]
    ) -> None:
        self._separators.setdefault(name, Separators(kind)).note(text, cell)
        if kind != "measured" and _any_match(text, r"^\d[.,]\d{4,5}E\+\d\d$"):
            self.note(
                name, f"a spreadsheet seems to have rounded {name} to six digits (1.23457E+11)"
            )

    def note_points(
        self, name: str, kind: Separators.Kind, text: pa.Array, cell: Callable[[int], str]
    ) -> None:
        """Of numbers with no comma. Once one point is surely decimal, the rest tell no more."""
        self.note_text(name, kind, text[: 10 * _SAMPLE], cell)
        if not self._separators[name].has_decimal_points:
            self.note_text(name, kind, text, cell)

    def note_step(self, name: str, step_ns: float) -> None:
        self._steps_ns[name] = max(step_ns, self._steps_ns.get(name, 0))

    def settle(self) -> None:
        """Refuses or warns, once the whole log has been seen."""
        for separators in self._separators.values():
            separators.settle()
        for message in self._notes.values():
            warn(message)
        for name, step_ns in self._steps_ns.items():
            if step_ns > 1 and name not in self._notes:
                warn(
                    f"{name} has passed through floating point, so its times are only good to "
                    f"{max(2, round(step_ns)):,} ns; log whole nanoseconds as integers, or count "
                    "from the start of the run"
                )


def step_of_printed_floats(numbers: pa.Array) -> float:
    """The resolution of numbers of like size, if their digits show a float behind them; else 0."""
    texts = numbers[:: max(1, len(numbers) // _SAMPLE)].to_pylist()
    gap = max(math.ulp(float(text)) for text in texts)
    last_digits = [Decimal(10) ** int(Decimal(text).as_tuple().exponent) for text in texts]
    finest = float(min(last_digits))
    if all("e" in text.lower() for text in texts) and finest >= gap:
        return finest
    as_floats_print = all(
        abs(Decimal(float(text)) - Decimal(text)) <= digit / 2
        for text, digit in zip(texts, last_digits, strict=True)
    )
    integers = all(re.fullmatch(r"[+-]?\d+", text) for text in texts)
    return gap if as_floats_print and finest < gap and not integers else 0


def _any_match(text: pa.Array, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(text, pattern)).as_py())
