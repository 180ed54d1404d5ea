"""One column of a chunk, of any type, read as times, numbers or words."""

import contextlib
import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simharq_analysis.support.durations import NS_PER_UNIT, NUMBER, fold
from simharq_analysis.support.errors import InputError
from simharq_analysis.tables.arrays import integers
from simharq_analysis.tables.doubts import Doubts, Separators, step_of_printed_floats
from simharq_analysis.tables.notations import (
    clock_times,
    digits_and_units,
    exactly_scaled,
    is_text,
    looks_like_clock_times,
    looks_like_dates,
    names_its_units,
    plain_numbers,
    without_blanks,
)

_LARGEST_TIME_NS = 2**62 - 1
_EXACT_IN_A_FLOAT = 2**48


class Origin(NamedTuple):
    """Where a chunk's rows are in their log, and that log's doubts."""

    unit: str
    """line or row."""
    positions: Sequence[int]
    doubts: Doubts


def column_name(heading: str) -> str:
    """``Time (µs)`` is ``time_us``."""
    return "_".join(re.findall(r"[a-z0-9]+", fold(heading)))


def with_units(quantity: str) -> list[str]:
    return [f"{quantity}_{unit}" for unit in NS_PER_UNIT]


def has_own_unit(values: pa.Array) -> bool:
    """Whether these times are of a type, or in a notation, that needs no unit."""
    if pa.types.is_dictionary(values.type):
        values = values.dictionary
    if pa.types.is_temporal(values.type):
        return hasattr(values.type, "unit")
    start = without_blanks(values[:1000])
    return is_text(start) and (looks_like_clock_times(start) or names_its_units(start))


class Column:
    def __init__(
        self, name: str, values: pa.Array, origin: Origin, unit: str | None = None
    ) -> None:
        """The ``unit`` of times is by default the end of the name."""
        self._name, self._origin, self._raw = name, origin, values
        self._unit = unit or name.rpartition("_")[2]

    @cached_property
    def _quick(self) -> tuple[pa.Array, pa.Array] | None:
        """Text that is all plain numbers or empty, and those numbers: the usual case."""
        return plain_numbers(self._raw) if pa.types.is_string(self._raw.type) else None

    @cached_property
    def _values(self) -> pa.Array:
        return self._quick[0] if self._quick else without_blanks(self._raw)

    @property
    def name(self) -> str:
        return self._name

    @property
    def size(self) -> int:
        return len(self._raw)

    def required(self, where: NDArray[np.bool_] | None = None, cause: str = "") -> "Column":
        empty = self._values.is_null()
        self._refuse_where(empty if where is None else pc.and_(empty, where), f"is empty{cause}")
        return self

    def only(self, where: NDArray[np.bool_]) -> "Column":
        """Without the other rows' values, which may be any filler."""
        rows = pa.array(np.arange(where.size), mask=~where)
        return Column(self._name, self._values.take(rows), self._origin, self._unit)

    def without(self, words: Sequence[str]) -> "Column":
        """With these words as empty cells."""
        if self._quick or not is_text(values := self._plain()):
            finite = pa.types.is_floating(self._raw.type)
            return self.only(~np.isinf(np.asarray(self._values))) if finite else self
        return self.only(~np.asarray(pc.is_in(pc.utf8_lower(values), pa.array(words))))

    def nanoseconds(self) -> pa.Array:
        """A type that has a unit goes before the unit in the heading."""
        values = self._plain()
        if not self._quick and is_text(values) and names_its_units(values):
            return self._by_the_cells_units(values)
        if not self._quick and is_text(values) and looks_like_clock_times(values):
            values, mistaken = clock_times(values)
            self._refuse_where(mistaken, "is not a date or time like the first; write ISO 8601")
        if pa.types.is_temporal(values.type) and hasattr(values.type, "unit"):
            ticks = values.view(pa.int32() if pa.types.is_time32(values.type) else pa.int64())
            return self._scaled(ticks, NS_PER_UNIT[values.type.unit], _LARGEST_TIME_NS)
        scale = NS_PER_UNIT.get(self._unit)
        if scale is None and values.null_count == len(values) > 0:
            return pa.nulls(len(values), pa.int64())
        if scale is None:
            raise InputError(
                f"the table has no {self._name} column that names its unit "
                f"({', '.join(with_units(self._name))})"
            )
        numbers = self._numbers("whole" if scale == 1 else "fractional")
        times = self._scaled(numbers, scale, _LARGEST_TIME_NS)
        self._origin.doubts.note_step(self._name, self._float_step(numbers, scale) * scale)
        return times

    def _by_the_cells_units(self, text: pa.Array) -> pa.Array:
        digits, units = digits_and_units(text)
        self._refuse_where(
            pc.and_(text.is_valid(), units.is_null()), "has no unit, as the first has"
        )
        by_unit = (
            Column(self._name, pc.if_else(pc.equal(units, unit), digits, None), self._origin, unit)
            for unit in units.drop_null().unique().to_pylist()
        )
        return pc.coalesce(*(column.nanoseconds() for column in by_unit))

    def delays(self) -> pa.Array:
        return self._not_negative(self.durations())

    def durations(self) -> pa.Array:
        values = self._plain()
        dated = not self._quick and is_text(values) and looks_like_dates(values)
        if dated or pa.types.is_timestamp(values.type):
            raise InputError(f"the column {self._name} holds dates, not durations")
        return self.nanoseconds()

    def whole(self, largest: int) -> pa.Array:
        numbers = self._numbers("whole")
        if pa.types.is_floating(numbers.type):
            self._refuse_where(pc.not_equal(numbers, pc.floor(numbers)), "is not a whole number")
        values = self._not_negative(self._scaled(numbers, 1, largest))
        if pa.types.is_floating(self._plain().type) and self._float_step(numbers, 1) > 1:
            raise InputError(
                f"the column {self._name} holds floats too large to tell one number from the "
                "next; keep it as integers from the start"
            )
        return values

    def reals(self) -> pa.Array:
        return self._numbers("measured").cast(pa.float64(), safe=False)

    def shares(self, in_percent: bool) -> NDArray[np.float64]:
        """From 0 to 1. A cell with a % sign is a percentage, whatever its column."""
        values, signed = self.required()._plain(), np.array(in_percent)
        if pa.types.is_string(values.type):
            signed = signed | np.asarray(pc.ends_with(values, "%"))
            values = pc.utf8_rtrim(values, "%")
        shares = np.asarray(Column(self._name, values, self._origin).required().reals()) / np.where(
            signed, 100, 1
        )
        self.refuse(
            ~((shares >= 0) & (shares <= 1)), "is not from 0 to 1; a percentage needs its % sign"
        )
        return np.asarray(shares)

    def refuse(self, mistaken: NDArray[np.bool_], cause: str) -> None:
        """Names the first such cell, if there is one."""
        self._refuse_where(pa.array(mistaken), cause)

    def choices(self, known: Sequence[str], shown: Sequence[str] = ()) -> NDArray[np.int64]:
        """The place of each row's word among the known ones."""
        indices, words = self.words()
        self.refuse(indices < 0, "is empty")
        places = {name: place for place, name in enumerate(known)}
        codes = np.array([places.get(_word(word), -1) for word in words], np.int64)[indices]
        self.refuse(codes < 0, f"is not one of {', '.join(shown or known)}")
        return codes

    def _plain(self) -> pa.Array:
        values = self._values
        return values.dictionary_decode() if pa.types.is_dictionary(values.type) else values

    def _numbers(self, kind: Separators.Kind) -> pa.Array:
        values = self._plain()
        if pa.types.is_integer(values.type):
            return values
        if pa.types.is_floating(values.type):
            return values.cast(pa.float64())
        if self._quick:
            if pa.types.is_floating(self._quick[1].type):
                self._origin.doubts.note_points(self._name, kind, values, self._cell)
            else:
                self._origin.doubts.note_text(self._name, kind, values[:1000], self._cell)
            return self._quick[1]
        text = self._decimal_text()
        pattern = rf"^(?:{NUMBER}|[+-]?inf)$" if kind == "measured" else rf"^{NUMBER}$"
        self._refuse_where(
            pc.invert(pc.match_substring_regex(text, pattern, ignore_case=True)),
            "is not a number; write no unit and no thousands separator",
        )
        if pa.types.is_string(values.type):
            self._origin.doubts.note_text(self._name, kind, values, self._cell)
        return text.cast(pa.float64())

    def _scaled(self, numbers: pa.Array, scale: int, largest: int) -> pa.Array:
        """The nearest integers to the values times the scale, with no digit lost to a float."""
        rough = np.asarray(numbers.cast(pa.float64(), safe=False).fill_null(0))
        self._refuse_where(pa.array(np.abs(rough) > largest / scale), "is too large")
        if pa.types.is_integer(numbers.type):
            return pc.multiply(numbers.cast(pa.int64()), scale)
        rough = rough * scale
        exact = np.floor(rough + 0.5).astype(np.int64)
        large = np.flatnonzero(np.abs(rough) > _EXACT_IN_A_FLOAT)
        if large.size:
            exact[large] = exactly_scaled(self._decimal_text().take(large), scale, exact[large])
        return pa.array(exact, mask=np.asarray(numbers.is_null()))

    def _float_step(self, numbers: pa.Array, scale: int) -> float:
        """The gap between neighbouring floats at the largest value; 0 if no float held it."""
        stored = self._plain().type
        if pa.types.is_integer(numbers.type):
            return 0
        largest = pc.max(pc.abs(numbers)).as_py() or 0
        if pa.types.is_floating(stored):
            return float(np.spacing(np.dtype(f"f{stored.byte_width}").type(largest)))
        if np.spacing(largest) * scale <= 1 or not pa.types.is_string(stored):
            return 0
        large = self._decimal_text().filter(pc.greater(pc.abs(numbers), largest / 2))
        return step_of_printed_floats(large)

    def _not_negative(self, values: pa.Array) -> pa.Array:
        self._refuse_where(pc.less(values, 0), "is negative")
        return values

    def words(self) -> tuple[NDArray[np.int64], list[str]]:
        """Each row's place among the words that occur, or −1."""
        values = (
            without_blanks(self._raw.dictionary_encode()) if is_text(self._raw) else self._values
        )
        if not pa.types.is_dictionary(values.type):
            values = self._text().dictionary_encode()
        indices = integers(values.indices.cast(pa.int64()), -1)
        used = np.flatnonzero(np.bincount(indices + 1)[1:])
        places = np.full(len(values.dictionary) + 1, -1)
        places[used] = np.arange(used.size)
        return places[indices], [str(word) for word in values.dictionary.take(used).to_pylist()]

    def _text(self) -> pa.Array:
        values = self._plain()
        # A period or duration is a count of some unit, which must not pass for a number.
        if not isinstance(values.type, pa.BaseExtensionType | pa.DurationType):
            with contextlib.suppress(pa.ArrowException):
                return values.cast(pa.string())
        raise InputError(f"the column {self._name} holds {values.type}")

    def _decimal_text(self) -> pa.Array:
        if self._quick:
            return self._values
        return pc.replace_substring(pc.replace_substring(self._text(), "−", "-"), ",", ".")

    def _refuse_where(self, mistaken: pa.Array, cause: str) -> None:
        if pc.any(mistaken).as_py():
            self._refuse(pc.index(mistaken, True).as_py(), cause)

    def _refuse(self, row: int, cause: str) -> NoReturn:
        raise InputError(f"{self._cell(row)} {cause}")

    def _cell(self, row: int) -> str:
        cell = self._plain()[row]
        if cell.is_valid and pa.types.is_temporal(cell.type):
            # Python's own times have a narrower range.
            shown = f" {cell.value} {getattr(cell.type, 'unit', '')}".rstrip()
        else:
            shown = f" {cell.as_py()!r:.60}" if cell.is_valid else ""
        return f"{self._origin.unit} {self._origin.positions[row]}: {self._name}{shown}"


def _word(text: str) -> str:
    """``1.0`` is ``1``, as a column of flags with an empty cell has passed through floats."""
    return column_name(text.removesuffix(".0"))
