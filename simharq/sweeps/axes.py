"""The values that a sweep gives each key: lists, and ranges such as ``0:1:0.05``."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from simharq.scenario import limits
from simharq.scenario.problems import ScenarioError, refusal
from simharq.scenario.scenario import Scenario
from simharq.scenario.settings import KEYS
from simharq.scenario.syntax import parse_value
from simharq.scenario.table import unknown_key
from simharq.scenario.values import dotted, plain, shown
from simharq.strategies.policy import Policy
from simharq_analysis.support.durations import NS_PER_US, NUMBER, exact_ns, fold
from simharq_analysis.support.errors import InputError

Axes = dict[str, tuple[Any, ...]]
DURATIONS = {
    *(f"timing.{name}" for name in ("transmission", "processing", "nack", "crypto", "deadline")),
    *(f"timing.{name}" for name in ("ack_timeout", "nack_timeout", "survival_time", "forwarding")),
    *("timing.slot", "traffic.interval", "traffic.offset"),
}
ALPHA = "timing.crypto_alpha"
DELAYS = DURATIONS | {ALPHA}


def axes_of(scenario: Scenario, vary: Mapping[str, Any]) -> Axes:
    """The scenario's ``[sweep]``, with ``vary`` adding keys or replacing their values."""
    given = dict(scenario.sweep) | dotted(vary)
    if not given:
        raise InputError("nothing varies; add --vary key=a,b,c, or a [sweep] table")
    if unknown := [unknown_key(key) for key in given if key not in KEYS]:
        raise ScenarioError(unknown)
    axes = {}
    for key, values in given.items():
        try:
            axes[key] = _values(key, plain(values))
        except InputError as error:
            raise refusal(key, str(error)) from None
    _refuse_too_many(math.prod(map(len, axes.values())))
    return axes


def _values(key: str, given: Any) -> tuple[Any, ...]:
    if not isinstance(given, str):
        listed = given if isinstance(given, tuple) else (given,)
        values = tuple(None if _is_default(value) else value for value in listed)
    else:
        values = ()
        # Commas inside brackets belong to a per-hop list.
        for item in re.findall(r"(?:\[[^\]]*\]|[^,])+", given):
            values += _range(key, item) if ":" in item else (parse_value(item),)
            _refuse_too_many(len(values))
    policies = {id(value): value.name for value in values if isinstance(value, Policy)}
    for policy in (value for value in values if isinstance(value, Policy)):
        policy._ask_anew()
    if len(set(policies.values())) < len(policies):
        raise InputError("two policies share a name; give each its own name=")
    if not values:
        raise InputError("has no values to sweep; list some")
    return values


def _is_default(value: Any) -> bool:
    return isinstance(value, str) and parse_value(value) is None


def _range(key: str, text: str) -> tuple[float, ...]:
    """Both ends included. In decimals, so that 0:0.3:0.1 ends at 0.3 exactly."""
    parts = text.split(":")
    if len(parts) > 3:
        raise InputError(f"{shown(text)} is not a range; write first:last:step")
    first, last, step = (_decimal(key, part) for part in [*parts, "1"][:3])
    if step == 0 or (last - first) / step < 0:
        raise InputError(f"{shown(text)} never reaches its end; write first:last:step")
    count = int((last - first) / step) + 1
    _refuse_too_many(count)
    return tuple(float(first + index * step) for index in range(count))


def _decimal(key: str, text: str) -> Decimal:
    if key in DURATIONS:
        return exact_ns(text) / NS_PER_US
    match = re.fullmatch(rf"({NUMBER})\s*(?:{key.rpartition('_')[2] * ('_' in key)})?", fold(text))
    if match is None or len(text) > 99:
        raise InputError(f"{shown(text)} is not a number, as first:last:step needs")
    return Decimal(match[1])


def _refuse_too_many(points: int) -> None:
    if points > limits.SWEEP_POINTS:
        raise InputError(
            f"the sweep has {Decimal(points):,.12g} points or more; "
            f"the limit is {limits.SWEEP_POINTS:,}"
        )
