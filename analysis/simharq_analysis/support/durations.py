"""Durations as people write them, and as whole nanoseconds."""

import numbers
import re
from datetime import timedelta
from decimal import ROUND_HALF_UP, Decimal
from typing import Any, NamedTuple

from simharq_analysis.support.errors import InputError

Duration = float | str | timedelta
"""A bare number counts microseconds."""

NS_PER_US = 1000
NEVER_NS = 2**62 - 1
NS_PER_UNIT = {"ns": 1, "us": NS_PER_US, "ms": 10**6, "s": 10**9}
# Up to here a float number of microseconds still holds every nanosecond.
MAX_INSTANT_NS = 10**15
NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]{1,3})?"


def fold(text: str) -> str:
    """Text without what does not change its meaning: case, outer spaces, either mu or minus."""
    return text.strip().casefold().replace("μ", "u").replace("−", "-")


def exact_ns(value: object) -> Decimal:
    """Nanoseconds, unrounded, in a number of microseconds, a timedelta or a string: ``"50 ns"``."""
    if isinstance(value, timedelta):
        # Only pandas' subclass has nanoseconds.
        seconds = value.days * 86_400 + value.seconds
        microseconds = seconds * 10**6 + value.microseconds
        return Decimal(microseconds * NS_PER_US + getattr(value, "nanoseconds", 0))
    if type(value).__name__ == "timedelta64":
        return _numpy_ns(value)
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real | Decimal):
        raise InputError(f"{value!r:.60} is not a duration; write microseconds, or add a unit")
    text = fold(str(value))
    match = re.fullmatch(rf"({NUMBER})\s*(ns|us|ms|s)?", text) if len(text) < 100 else None
    if match is None:
        advice = (
            "write decimals with a point, not a comma"
            if "," in text
            else 'write a finite number of microseconds, or add ns, us, ms or s, as in "50 ns"'
        )
        raise InputError(f"{value!r:.60} is not a duration; {advice}")
    return Decimal(match[1]) * NS_PER_UNIT[match[2] or "us"]


def _numpy_ns(value: Any) -> Decimal:
    import numpy as np  # Not at the top, which the command line loads before it needs NumPy.

    unit, count = np.datetime_data(value.dtype)
    if np.isnat(value) or unit in ("generic", "Y", "M", "as"):
        raise InputError(f"{value!r} is not a duration; give it a length, and a unit such as ms")
    tick_ns = np.timedelta64(count, unit) / np.timedelta64(1, "ns")  # type: ignore[call-overload]
    return int(value.astype(np.int64)) * Decimal(str(tick_ns))


def parse_duration(value: object, limit_ns: int = MAX_INSTANT_NS) -> int:
    """The nearest whole nanoseconds; halves round up."""
    nanoseconds = exact_ns(value)
    if nanoseconds < 0:
        raise InputError(f"{value!r} is negative; a duration is 0 or more")
    if nanoseconds > limit_ns:
        raise InputError(f"{value!r} is above the limit of {limit_ns // 10**9:,} s")
    return round_ns(nanoseconds)


def round_ns(nanoseconds: Decimal) -> int:
    return int(nanoseconds.to_integral_value(ROUND_HALF_UP))


def format_us(nanoseconds: int) -> str:
    """Microseconds with every digit that matters and no others: 1050 gives ``1.05``."""
    whole, rest = divmod(abs(nanoseconds), NS_PER_US)
    return f"{'-' if nanoseconds < 0 else ''}{whole}.{rest:03}".rstrip("0").rstrip(".")


class Unit(NamedTuple):
    """For text and plots; data stay in microseconds."""

    name: str = "µs"
    us: int = 1

    def exactly(self, nanoseconds: int) -> str:
        return f"{Decimal(nanoseconds) / (self.us * NS_PER_US):f}"

    def of(self, microseconds: float | None) -> float | None:
        return None if microseconds is None else microseconds / self.us

    def label(self, text: str) -> str:
        return text.replace("µs", self.name)


def unit_for(microseconds: float) -> Unit:
    """The largest in which that duration is at least 1."""
    return (
        Unit("s", 10**6)
        if microseconds >= 10**6
        else Unit("ms", 1000)
        if microseconds >= 1000
        else Unit()
    )


def spelt(microseconds: float) -> str:
    unit = unit_for(microseconds)
    return f"{microseconds / unit.us:.15g} {unit.name}"
