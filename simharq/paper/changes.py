"""Reading what a user sets: only the parameters that the paper leaves open."""

from collections.abc import Callable, Mapping
from typing import Any

from simharq.paper.setting import LOS, Chosen, network
from simharq.resolving.arguments import argument
from simharq.scenario.problems import Problem, ScenarioError, nearest, refusal
from simharq.scenario.values import choice, dotted, listed, number, one_or_more, plain, shown, whole
from simharq_analysis.support.errors import InputError

_METHODS = ("optimal", "exhaustive", "approximate", "uniform")
_MOST_ATTEMPTS, _MOST_NACKS, _LONGEST_NACK_US = 40, 3, 10
Read = tuple[Any, dict[str, Any]]
"""A value as it is recorded, and the fields of `Chosen` that it sets."""


def read_changes(changes: Any) -> tuple[dict[str, Any], Chosen]:
    """The changes as they were understood, and the parameters that follow from them."""
    if not isinstance(changes, Mapping):
        raise InputError(f"changes: {shown(changes)} is not a dict of keys and values")
    recorded, fields, problems = {}, dict[str, Any](), list[Problem]()
    for key, value in argument("changes", dotted, changes).items():
        try:
            if key not in _READERS:
                raise InputError(_not_open(key))
            if value is not None:
                recorded[key], own = _READERS[key](plain(value))
                fields |= own
        except ScenarioError as error:
            problems += error.problems
        except InputError as error:
            problems.append(Problem(key if key.isprintable() else shown(key), str(error)))
    if problems:
        raise ScenarioError(problems)
    if isinstance(q := fields.get("q"), tuple) and fields.setdefault("q_sum", sum(q)) != sum(q):
        raise refusal("protocol.q", f"adds up to {sum(q)}, but protocol.q_sum is {fields['q_sum']}")
    return recorded, Chosen(**fields)


def _not_open(key: str) -> str:
    if key in ("run.packets", "run.seed"):
        return f"is not a parameter of the paper; use --{key.removeprefix('run.')}"
    guess = next((known for known in _READERS if known.endswith(f".{key}")), nearest(key, _READERS))
    hint = f"did you mean {guess}? They" if guess else "they"
    return (
        f"is not among the parameters that the paper leaves open; {hint} are {', '.join(_READERS)}"
    )


def _as_in_a_scenario(section: str, name: str, value: Any) -> Any:
    read = getattr(getattr(network("slow", **{f"{section}__{name}": value}), section), name)
    if isinstance(read, tuple):
        raise InputError("must be one value, as the paper has one for all hops")
    return read


def _los(value: Any) -> Read:
    nested = isinstance(value, tuple) and any(isinstance(plain(each), tuple) for each in value)
    lists = [listed(number(0, 1), 99, "hops")(each) for each in (value if nested else [value])]
    by_hops = {len(los): los for los in lists}
    if len(by_hops) < len(lists) or not by_hops.keys() <= LOS.keys():
        raise InputError("the paper has 4 and 5 hops; give one such list, or [[4 hops], [5 hops]]")
    if any(1 in los for los in lists):
        raise InputError("the paper's high-SNR forms need every los below 1")
    recorded = [list(los) for los in lists]
    return recorded if nested else recorded[0], {"los": LOS | by_hops}


def _q_sum(value: Any) -> Read:
    values = sorted(set(one_or_more(whole(max(LOS), _MOST_ATTEMPTS))(value)))
    if len(values) == 1:
        return values[0], {"q_sum": values[0]}
    return values, {"q_sum_axis": tuple(values)}


def _q(value: Any) -> Read:
    if not isinstance(value, tuple):
        method = choice(_METHODS)(value)
        return method, {"q": method}
    q = listed(whole(1, _MOST_ATTEMPTS), 99, "hops")(value)
    if len(q) != 5 or sum(q) > _MOST_ATTEMPTS:
        raise InputError(f"give 5 hops with at most {_MOST_ATTEMPTS} attempts in all")
    return list(q), {"q": q}


def _nacks(value: Any) -> Read:
    given = value if isinstance(value, tuple) else (value,)
    nacks = tuple(dict.fromkeys(_as_in_a_scenario("timing", "nack", each) for each in given))
    if not 1 <= len(nacks) <= _MOST_NACKS:
        raise InputError(f"has {len(nacks)} values; a figure has room for 1 to {_MOST_NACKS}")
    if max(nacks) > _LONGEST_NACK_US:
        raise InputError(
            f"{max(nacks):g} µs is too long beside T = 1 µs; use 0 to {_LONGEST_NACK_US}"
        )
    return list(nacks) if len(nacks) > 1 else nacks[0], {"nacks": nacks}


def _single(section: str, name: str) -> Callable[[Any], Read]:
    def read(value: Any) -> Read:
        found = _as_in_a_scenario(section, name, value)
        return found, {name: found}

    return read


_READERS: dict[str, Callable[[Any], Read]] = {
    "network.los": _los,
    "network.snr_db": _single("network", "snr_db"),
    "network.rate": _single("network", "rate"),
    "protocol.q_sum": _q_sum,
    "protocol.q": _q,
    "timing.nack": _nacks,
    "timing.feedback_cost": _single("timing", "feedback_cost"),
}
