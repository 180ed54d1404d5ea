"""The ways in which text spells numbers, dates and nothing."""

import contextlib
import re
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simharq_analysis.support.durations import round_ns

_BLANKS = ["", "-", "na", "n/a", "nan", "nat", "<na>", "none", "null", "#n/a"]
_DATE, _TIME_OF_DAY = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d", r"(\d+ days? )?\d\d?:\d\d:\d\d([.,]\d+)?$"
_ZONE = r":\d\d(\.\d+)? ?(Z|UTC|[-+]\d\d(:?\d\d)?)$"
_WITH_UNIT = r"\+?(?P<digits>-?\d[\d.,]*(?:[eE][-+]?\d+)?) ?(?P<unit>[mnuµμ]?s)"
_GAPS = "[ '\u00a0\u2009\u202f]"


def is_text(values: pa.Array) -> bool:
    return values.type in (pa.string(), pa.large_string(), pa.string_view())


def plain_numbers(text: pa.Array) -> tuple[pa.Array, pa.Array] | None:
    """The text with its empty cells null, and its numbers; None unless Arrow reads them all."""
    empty = pc.equal(pc.binary_length(text), 0)
    text = pc.if_else(empty, None, text) if pc.any(empty).as_py() else text
    for kind in (pa.int64(), pa.float64()):
        with contextlib.suppress(pa.ArrowInvalid):
            text[:100].cast(kind)  # Arrow goes on to the end before it gives up.
            numbers = text.cast(kind)
            return (text, numbers) if pc.all(pc.is_finite(numbers), min_count=0).as_py() else None
    return None


def without_blanks(values: pa.Array) -> pa.Array:
    kind = values.type
    if pa.types.is_dictionary(kind):
        words = without_blanks(values.dictionary)
        indices = values.indices
        if words.null_count:
            indices = pc.if_else(words.is_valid().take(indices), indices, None)
        return pa.DictionaryArray.from_arrays(indices, words)
    if is_text(values):
        values = pc.utf8_trim_whitespace(values.cast(pa.string()))
        blank = pc.is_in(pc.utf8_lower(values), pa.array(_BLANKS))
        return _ungrouped(pc.if_else(blank, None, values))
    if pa.types.is_floating(kind):
        return pa.array(values.to_numpy(zero_copy_only=False), from_pandas=True)
    return values


def _ungrouped(text: pa.Array) -> pa.Array:
    """Without marks between thousands, where some cell shows that they cannot be decimal ones."""
    for group, decimal in ((_GAPS, "[.,]"), ("[.]", ","), (",", "[.]")):
        start = rf"^[-+−]?[1-9]\d{{0,2}}({group}\d{{3}})+"
        grouped = pc.match_substring_regex(text, rf"{start}({decimal}\d+)?$")
        telling = "" if group == _GAPS else rf"{start}({group}\d{{3}}|{decimal}\d+)$"
        if pc.any(pc.match_substring_regex(text.filter(grouped), telling)).as_py():
            text = pc.if_else(grouped, pc.replace_substring_regex(text, group, ""), text)
    return text


def exactly_scaled(digits: pa.Array, scale: int, nearly: NDArray[np.int64]) -> NDArray[np.int64]:
    """The nearest integers to decimal numbers times a power of ten, given ones that are close."""
    try:
        tenths = digits.cast(pa.decimal128(38, len(str(scale))), safe=False)
    except pa.ArrowInvalid:
        return np.array([round_ns(Decimal(text) * scale) for text in digits.to_pylist()])
    low_words = np.frombuffer(tenths.buffers()[1], np.int64)[2 * tenths.offset :: 2][: len(tenths)]
    # Both terms may overflow, but their difference is small.
    return np.asarray(nearly + (low_words - nearly * 10 + 5) // 10)


def looks_like_dates(text: pa.Array) -> bool:
    return bool(re.match(_DATE, _first(text)))


def looks_like_clock_times(text: pa.Array) -> bool:
    return looks_like_dates(text) or bool(re.match(_TIME_OF_DAY, _first(text)))


def names_its_units(text: pa.Array) -> bool:
    return bool(re.fullmatch(_WITH_UNIT, _first(text)))


def digits_and_units(text: pa.Array) -> tuple[pa.Array, pa.Array]:
    """Of cells such as ``5 ms`` or ns-3's ``+5e+06ns``; both are null for any other."""
    parts = pc.extract_regex(text, f"^{_WITH_UNIT}$")
    units = pc.replace_substring_regex(pc.struct_field(parts, "unit"), "[µμ]", "u")
    return pc.struct_field(parts, "digits"), units


def clock_times(text: pa.Array) -> tuple[pa.Array, pa.Array]:
    """As timestamps or durations; and the cells that are not written as the first is."""
    dated, text = looks_like_dates(text), pc.replace_substring(text, ",", ".")
    zoned = bool(re.search(_ZONE, _first(text)))
    times = None
    if dated:
        with contextlib.suppress(pa.ArrowInvalid):
            times = text.cast(pa.timestamp("ns", "UTC" if zoned else None))
    if times is None:
        alike = pc.and_(
            pc.match_substring_regex(text, f"^{_DATE if dated else _TIME_OF_DAY}"),
            pc.equal(pc.match_substring_regex(text, _ZONE), zoned),
        )
        cells = pc.if_else(alike, text, None).to_pandas()
        times = pa.array(
            pd.to_datetime(
                cells.str.removesuffix("UTC").str.strip(),
                format="ISO8601",
                utc=True,
                errors="coerce",
            )
            if dated
            else pd.to_timedelta(cells, errors="coerce")
        )
    return times, pc.and_(text.is_valid(), times.is_null())


def _first(text: pa.Array) -> str:
    present = text.drop_null()
    return str(present[0].as_py()) if len(present) else ""
