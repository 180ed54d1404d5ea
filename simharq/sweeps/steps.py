"""Where an exact probability jumps as a delay grows, between the points of a sweep.

A lone packet's fate changes only when a delay passes some threshold, and never changes back. So
the probabilities are constant between two values that agree, and bisection finds every step.
"""

import functools
import math
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simharq.allocation.borders import settled
from simharq.resolving.budgets import budgets_of
from simharq.scenario.chain import Chain, chain_of
from simharq.scenario.scenario import Scenario
from simharq.scenario.syntax import parse_toml
from simharq.sweeps.axes import ALPHA, axes_of
from simharq.sweeps.table import SCENARIO, swept_keys, value_text
from simharq.theory.coverage import require_covered
from simharq.theory.exact import Exact, exact_metrics
from simharq.theory.load.effort import FULL_EFFORT
from simharq_analysis.counting.profile import slower_than
from simharq_analysis.support.durations import NS_PER_US
from simharq_analysis.support.errors import InputError, collecting_warnings

_MOST_LEVELS, _MOST_CPU_SECONDS = 1000, 3.0
_ROUNDING = 1e-9
_PHASES = ("timing.slot", "traffic.offset")
_PARTS_OF_T = ("timing.transmission", "timing.processing")


class _Level(NamedTuple):
    q: tuple[int, ...]
    clusters: tuple[int, ...] | None
    pdp: float
    p_late: float
    pdv: float
    eta: float | None

    def agrees(self, other: "_Level") -> bool:
        return (
            (self.q, self.clusters) == (other.q, other.clusters)
            and math.isclose(self.pdp, other.pdp, rel_tol=_ROUNDING)
            and math.isclose(self.p_late, other.p_late, rel_tol=_ROUNDING)
        )


def staircase(rows: pd.DataFrame, x: str, metric: str) -> tuple[np.ndarray, np.ndarray] | None:
    """Of one curve: the values of ``x`` at which the metric takes a new value, and those values.

    The last entry closes the range. None if the steps cannot be had.
    """
    others = [key for key in swept_keys(rows) if key != x]
    if SCENARIO not in rows.attrs or rows[x].nunique() < 2 or (rows[others].nunique() > 1).any():
        return None
    held = tuple((key, rows[key].tolist()[0]) for key in others)
    levels = _levels(rows.attrs[SCENARIO], held, x, float(rows[x].min()), float(rows[x].max()))
    if not levels:
        return None
    places = np.array(list(levels))
    values = np.array([getattr(level, metric) for level in levels.values()], float)
    # A table that was edited, or that another release wrote, may not be its scenario's.
    found = values[np.searchsorted(places, rows[x].to_numpy(float), "right") - 1]
    listed = rows[f"theory_{metric}"].to_numpy(float, na_value=np.nan)
    return (places, values) if np.allclose(found, listed, 1e-6, 0, equal_nan=True) else None


@functools.lru_cache(maxsize=64)
def _levels(
    text: str, held: tuple[tuple[str, Any], ...], x: str, first: float, last: float
) -> dict[float, _Level]:
    try:
        # The sweep has said all that there is to say of this scenario.
        with collecting_warnings():
            scenario = _curve_of(text, {**dict(held), x: first})
            chain = chain_of(scenario)
            require_covered(scenario, chain)
            if x == "timing.deadline" and _deadline_only_judges(scenario, chain):
                return _from_profile(_exact(scenario.updated({x: last}), 10), first, last)
            if not _never_turns_back(scenario, chain, x):
                return {}
            ns_per_unit = max(hop.attempt_ns for hop in chain.hops) if x == ALPHA else NS_PER_US
            return _bisected(lambda at: _level(scenario.updated({x: at})), first, last, ns_per_unit)
    except InputError:
        return {}


def _curve_of(text: str, cells: dict[str, Any]) -> Scenario:
    """The table has lists and policies as text, so they are looked up in ``[sweep]``."""
    tables, _ = parse_toml(text)
    tables.pop("format_version", None)
    scenario = Scenario(**tables)
    given = {
        (key, value["name"] if isinstance(value, Mapping) else value_text(value)): value
        for key, values in axes_of(scenario, {}).items()
        for value in values
    }
    changes = {key: given.get((key, cell), cell) for key, cell in cells.items()}
    return scenario.updated({"sweep": None, "expect": None, **changes})


def _never_turns_back(scenario: Scenario, chain: Chain, x: str) -> bool:
    """Under load, on a moving channel or against a grid of slots, a longer delay can help."""
    deadline_follows = x in _PARTS_OF_T and scenario.timing.deadline is None
    shifts_slots = bool(chain.frame_ns) and (x in _PHASES or deadline_follows)
    return chain.traffic.kind == "isolated" and not chain.varies_in_time and not shifts_slots


def _deadline_only_judges(scenario: Scenario, chain: Chain) -> bool:
    """Whether the packets do the same under any deadline."""
    has_budget = scenario.protocol.q_sum is not None or isinstance(scenario.protocol.q, tuple)
    return has_budget and not chain.expiry and not chain.counted_hops


def _exact(scenario: Scenario, thrift: int) -> Exact:
    chain = chain_of(scenario)
    q = budgets_of(scenario, chain)
    return exact_metrics(settled(chain, q), q, effort=FULL_EFFORT // thrift)


def _level(scenario: Scenario) -> _Level:
    exact = _exact(scenario, 100)
    return _Level(*(getattr(exact, name) for name in _Level._fields))


def _from_profile(exact: Exact, first: float, last: float) -> dict[float, _Level]:
    """One delay profile has a step at each of its delays, under load too."""
    delays, shares = (exact.delay_profile[name].to_numpy() for name in ("delay_us", "probability"))
    places = np.union1d(delays[(delays > first) & (delays < last)], [first, last])
    late = slower_than(places, delays, shares)
    pdp = exact.pdp
    return {
        place: _Level(
            exact.q, exact.clusters, pdp, share, pdp + share, 1 + share / pdp if pdp else None
        )
        for place, share in zip(places.tolist(), late.tolist(), strict=True)
    }


def _bisected(
    level_at: Callable[[float], _Level], first: float, last: float, ns_per_unit: int
) -> dict[float, _Level]:
    """Each level from the first whole nanosecond that has it; nothing if that takes too long."""
    give_up = time.thread_time() + _MOST_CPU_SECONDS
    known = {first: level_at(first), last: level_at(last)}
    starts, spans = {first, last}, [(first, last)]
    while spans:
        low, high = spans.pop()
        if known[low].agrees(known[high]):
            continue
        middle = round((low + high) / 2 * ns_per_unit) / ns_per_unit
        if not low < middle < high:
            starts.add(high)
            continue
        if len(known) >= _MOST_LEVELS or time.thread_time() > give_up:
            return {}
        known[middle] = level_at(middle)
        spans += [(low, middle), (middle, high)]
    return {place: known[place] for place in sorted(starts)}
