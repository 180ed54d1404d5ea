"""From the columns that a log has, under any spelling and type, to the standard ones."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simharq_analysis.durations import NS_PER_UNIT, NUMBER, fold, round_ns
from simharq_analysis.errors import InputError, warn
from simharq_analysis.fates import MOST_REASONS, REASONS
from simharq_analysis.log.schema import EVENT_SCHEMA, EVENTS, integers, labels

TIME_COLUMNS = {f"time_{unit}": scale for unit, scale in NS_PER_UNIT.items()}
_BLANKS = ["", "-", "na", "n/a", "nan", "<na>", "none", "null", "#n/a"]
_LARGEST = {"packet": 2**62, "node": 10**4, "hop": 10**4, "attempt": 10**9, "counter": 10**9}
_LARGEST_TIME_NS = 2**62 - 1
_EXACT_IN_A_FLOAT = 2**48


def column_name(heading: str) -> str:
    """``Time (µs)`` is ``time_us``."""
    return "_".join(re.findall(r"[a-z0-9]+", fold(heading)))


def find_columns(headings: Sequence[str]) -> dict[str, int]:
    """The position of each column that has a meaning; others are left alone."""
    names = [column_name(heading) for heading in headings]
    times = [name for name in TIME_COLUMNS if name in names]
    missing = [f"column {name}" for name in ("packet", "event") if name not in names]
    if not times:
        missing.append(f"time column that names its unit ({', '.join(TIME_COLUMNS)})")
    if missing:
        raise InputError(f"the log has no {' and no '.join(missing)}")
    wanted = [times[0], *(name for name in EVENT_SCHEMA.names[1:] if name in names)]
    for name in wanted:
        if names.count(name) > 1:
            raise InputError(f"the log has two columns named {name}; keep one")
    return {name: names.index(name) for name in wanted}


def standardize(cells: Mapping[str, pa.Array], unit: str, positions: Sequence[int]) -> pa.Table:
    """A table in EVENT_SCHEMA. Errors name a row by ``unit`` and its entry in ``positions``."""
    read = {name: _Column(name, values, unit, positions) for name, values in cells.items()}
    time = next(name for name in cells if name in TIME_COLUMNS)
    columns = {
        "time_ns": read[time].required().scaled(TIME_COLUMNS[time], _LARGEST_TIME_NS),
        "event": read["event"].required().events(),
    }
    read["packet"].required()
    columns |= {name: read[name].whole(_LARGEST[name]) for name in _LARGEST if name in read}
    if "snr" in read:
        columns["snr"] = read["snr"].numbers().cast(pa.float64(), safe=False)
    if "reason" in read:
        columns["reason"] = read["reason"].reasons()
    return pa.table(
        [columns.get(field.name, pa.nulls(len(positions), field.type)) for field in EVENT_SCHEMA],
        schema=EVENT_SCHEMA,
    )


class _Column:
    def __init__(self, name: str, values: pa.Array, unit: str, positions: Sequence[int]) -> None:
        self._name, self._unit, self._positions = name, unit, positions
        if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
            values = pc.utf8_trim_whitespace(values)
            blank = pc.is_in(pc.utf8_lower(values), pa.array(_BLANKS))
            values = pc.if_else(blank, None, values)
        elif pa.types.is_floating(values.type):
            values = values.cast(pa.float64())
            values = pc.if_else(pc.is_nan(values), None, values)
        self._values = values

    def required(self) -> "_Column":
        self._refuse_where(self._values.is_null(), "is empty")
        return self

    def numbers(self) -> pa.Array:
        values = self._values
        if pa.types.is_integer(values.type) or pa.types.is_floating(values.type):
            return values
        text = self._decimal_text()
        self._refuse_where(
            pc.invert(pc.match_substring_regex(text, rf"^{NUMBER}$", ignore_case=True)),
            "is not a number; write no unit and no thousands separator",
        )
        return text.cast(pa.float64())

    def scaled(self, scale: int, largest: int) -> pa.Array:
        """The nearest integers to the values times the scale, with no digit lost to a float."""
        numbers = self.numbers()
        rough = np.asarray(numbers.cast(pa.float64(), safe=False).fill_null(0))
        self._refuse_where(pa.array(np.abs(rough) > largest / scale), "is too large")
        if pa.types.is_integer(numbers.type):
            return pc.multiply(numbers.cast(pa.int64()), scale)
        rough = rough * scale
        exact = np.floor(rough + 0.5).astype(np.int64)
        large = np.flatnonzero(np.abs(rough) > _EXACT_IN_A_FLOAT)
        if large.size:
            digits = self._decimal_text().take(large).to_pylist()
            exact[large] = [round_ns(Decimal(text) * scale) for text in digits]
        return pa.array(exact, mask=np.asarray(numbers.is_null()))

    def whole(self, largest: int) -> pa.Array:
        numbers = self.numbers()
        if pa.types.is_floating(numbers.type):
            self._refuse_where(pc.not_equal(numbers, pc.floor(numbers)), "is not a whole number")
        values = self.scaled(1, largest)
        self._refuse_where(pc.less(values, 0), "is negative")
        return values

    def events(self) -> pa.Array:
        indices, words = self._words()
        names = [column_name(word) for word in words]
        codes = np.array([EVENTS.index(name) if name in EVENTS else -1 for name in names])[indices]
        self._refuse_where(pa.array(codes < 0), f"is not one of {', '.join(EVENTS)}")
        return labels(codes, EVENTS)

    def reasons(self) -> pa.Array:
        indices, words = self._words()
        if len(words) > MOST_REASONS:
            raise InputError(f"the log has more than {MOST_REASONS} different reasons")
        spelt = [_reason_name(word) for word in words]
        names = list(dict.fromkeys(spelt))
        return labels(np.array([*map(names.index, spelt), -1])[indices], names)

    def _words(self) -> tuple[np.ndarray, list[str]]:
        values = self._values
        if not pa.types.is_dictionary(values.type):
            values = self._text().dictionary_encode()
        return integers(values.indices, -1), [str(word) for word in values.dictionary.to_pylist()]

    def _text(self) -> pa.Array:
        try:
            return self._values.cast(pa.string())
        except pa.ArrowException:
            raise InputError(f"the column {self._name} holds {self._values.type}") from None

    def _decimal_text(self) -> pa.Array:
        text = pc.replace_substring(self._text(), "−", "-")
        if self._name != "snr" and not pa.types.is_floating(self._values.type):
            self._refuse_grouped_digits(text)
            if pc.any(pc.match_substring_regex(text, r"^\d[.,]\d{4,5}E\+\d\d$")).as_py():
                warn(
                    f"a spreadsheet seems to have rounded {self._name} to six digits (1.23457E+11)"
                )
        return pc.replace_substring(text, ",", ".")

    def _refuse_grouped_digits(self, text: pa.Array) -> None:
        """1,050 is a fraction or a thousand; only other values of the column can tell."""
        counts_ones = TIME_COLUMNS.get(self._name, 1) == 1
        mark = "[.,]" if counts_ones else ","
        doubtful = pc.match_substring_regex(text, rf"^[1-9]\d{{0,2}}{mark}\d{{3}}$")
        telling = pc.match_substring_regex(text, rf"^\d*{mark}\d*$|^\d{{4,}}$")
        if not pc.any(pc.and_not(telling, doubtful)).as_py():
            self._refuse_where(
                doubtful,
                "may hold a decimal mark or a thousands separator; write plain whole numbers"
                + ("" if counts_ones else ", in time_ns if need be"),
            )

    def _refuse_where(self, mistaken: pa.Array, cause: str) -> None:
        if pc.any(mistaken).as_py():
            self._refuse(pc.index(mistaken, True).as_py(), cause)

    def _refuse(self, row: int, cause: str) -> NoReturn:
        value = self._values[row].as_py()
        shown = "" if value is None else f" {value!r:.60}"
        raise InputError(f"{self._unit} {self._positions[row]}: {self._name}{shown} {cause}")


def _reason_name(word: str) -> str:
    name = column_name(word)
    return name if name in REASONS else "".join(c if c.isprintable() else " " for c in word)
