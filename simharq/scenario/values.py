"""Readers that turn what people type into checked values, or say what is wrong with it."""

import math
import numbers
import re
import reprlib
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, TypeVar, get_args

from simharq.scenario import limits
from simharq.scenario.problems import nearest
from simharq.scenario.vocabulary import advice_on_choice
from simharq_analysis.support.durations import NS_PER_US, NUMBER, exact_ns, fold, parse_duration
from simharq_analysis.support.errors import InputError, warn

T = TypeVar("T")
Reader = Callable[[Any], T]
PerHop = float | tuple[float, ...]

shown = reprlib.repr


def printable(words: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in words)


def plain(value: Any) -> Any:
    """NumPy and pandas values as Python ones, and every sequence as a tuple."""
    if getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M"):
        raise InputError('NumPy times are not read; give microseconds or a string like "50 ns"')
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, range) and value[limits.FILE_BYTES :]:
        raise InputError(f"{value} is too long")
    return tuple(value) if isinstance(value, list | range) else value


def _finite(value: Any, unit: str = "") -> Decimal:
    if isinstance(value, str):
        kilo = "(k)?" if unit == "hz" else "()"
        match = re.fullmatch(rf"({NUMBER})\s*(?:{kilo}{unit})?", fold(value[:100]))
        if match and len(value) < 100:
            return Decimal(match[1]) * 1000 if match[2] else Decimal(match[1])
        if "," in value:
            raise InputError(f"{shown(value)} has a comma; write 0.5 or 1000, and lists as [1, 2]")
    elif isinstance(value, int | Decimal) and not isinstance(value, bool):
        if Decimal(value).is_finite():
            return Decimal(value)
    elif isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        return Decimal(float(value))
    raise InputError(f"{shown(value)} is not a finite number")


def number(low: float, high: float, unit: str = "") -> Reader[float]:
    def read(value: Any) -> float:
        found = float(_finite(plain(value), fold(unit)))
        if not low <= found <= high:
            raise InputError(f"{found:g} is out of range; use {low:g} to {high:g} {unit}".strip())
        return found + 0.0  # No negative zero.

    return read


def whole(low: int, high: int) -> Reader[int]:
    def read(value: Any) -> int:
        found = _finite(plain(value))
        if found != found.to_integral_value():
            raise InputError(f"{shown(value)} is not a whole number")
        if not low <= found <= high:
            raise InputError(f"{found:.20g} is out of range; use {low} to {high:,}")
        return int(found)

    return read


def duration(limit_ns: int = limits.DURATION_NS) -> Reader[float]:
    """Reads to whole nanoseconds, and keeps them in the unit of the input: microseconds."""

    def read(value: Any) -> float:
        value = plain(value)
        nanoseconds = parse_duration(value, limit_ns)
        if nanoseconds == 0 and exact_ns(value) > 0:
            warn(f"the duration {value!r} rounds to 0 ns; a bare number counts microseconds")
        return nanoseconds / NS_PER_US

    return read


def gap_or_rate(value: Any) -> float:
    """A duration, or a rate such as ``"1 kHz"``."""
    short = isinstance(value, str) and len(value) < 100
    if match := short and re.fullmatch(rf"({NUMBER})\s*([kmg]?)hz", fold(value)):
        if re.search("mH", value):
            raise InputError(f"{shown(value)} is ambiguous; write MHz, or a duration")
        if (hertz := Decimal(match[1]) * 1000 ** ("", "k", "m", "g").index(match[2])) <= 0:
            raise InputError(f"{shown(value)} is no rate; use one above 0")
        value = f"{10**9 / hertz:.20e} ns"
    return duration()(value)


def nanoseconds(microseconds: float) -> int:
    """The whole nanoseconds behind a duration that a scenario holds."""
    return round(microseconds * NS_PER_US)


def choice(literal: Any) -> Reader[str]:
    """Of a Literal's values, or of some names."""
    options = {option.replace("_", "-"): option for option in get_args(literal) or literal}

    def read(value: Any) -> str:
        value = plain(value)
        word = re.sub(r"[_\s]", "-", fold(value)) if isinstance(value, str) else ""
        if word in options:
            return str(options[word])
        if advice := advice_on_choice(word, options):
            hint = f"{advice}. The"
        elif guess := nearest(word, options):
            hint = f"did you mean {options[guess]!r}? The"
        else:
            hint = "the"
        raise InputError(
            f"{shown(value)} is not known; {hint} choices are {', '.join(options.values())}"
        )

    return read


def flag(value: Any) -> bool:
    word = fold(str(plain(value)))
    if not isinstance(plain(value), bool | str) or word not in ("true", "false"):
        raise InputError(f"{shown(value)} is not true or false")
    return word == "true"


def text(value: Any) -> str:
    if not isinstance(value, str) or len(value) > 2000:
        raise InputError(f"{shown(value)} is not text in quotes of at most 2000 characters")
    if re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", value):
        raise InputError(f"{shown(value)} holds a control character; remove it")
    return str(value)


def listed(read_entry: Reader[T], most: int, entries: str = "entries") -> Reader[tuple[T, ...]]:
    def read(value: Any) -> tuple[T, ...]:
        value = plain(value)
        if not isinstance(value, tuple):
            raise InputError(f"{shown(value)} is not a list; write the {entries} in [brackets]")
        if not value and most == limits.FILE_BYTES:
            raise InputError("is an empty list")
        if not 1 <= len(value) <= most:
            raise InputError(f"has {len(value):,} {entries}; use 1 to {most:,}")
        found, mistakes = [], []
        for position, entry in enumerate(value, 1):
            try:
                found.append(read_entry(entry))
            except InputError as error:
                mistakes.append(f"entry {position}: {error}")
        if mistakes:
            raise InputError(". ".join(mistakes[:5]))
        return tuple(found)

    return read


def per_hop(read_entry: Reader[T]) -> Reader[T | tuple[T, ...]]:
    read_list = listed(read_entry, limits.HOPS, "hops")
    return lambda value: read_list(value) if isinstance(plain(value), tuple) else read_entry(value)


def at_hop(value: T | tuple[T, ...], index: int) -> T:
    return value[index] if isinstance(value, tuple) else value


def one_or_more(read_entry: Reader[T]) -> Reader[tuple[T, ...]]:
    read_list = listed(read_entry, limits.FILE_BYTES)
    return lambda value: (
        read_list(value) if isinstance(plain(value), tuple) else (read_entry(value),)
    )


def dotted(table: Mapping[Any, Any]) -> dict[str, Any]:
    """``{"a": {"b": 1}}`` as ``{"a.b": 1}``, for TOML keys that were written without quotes."""
    flat: dict[str, Any] = {}
    for name, value in table.items():
        inner = (
            value.items() if isinstance(value, Mapping) and "." not in str(name) else [("", value)]
        )
        for suffix, entry in inner:
            key = fold_key(f"{name}.{suffix}" if suffix else name)
            if key in flat:
                raise InputError(f"{key} is given twice; keep one")
            flat[key] = entry
    return flat


def fold_key(key: object) -> str:
    return str(key).strip().lower().replace("-", "_")
