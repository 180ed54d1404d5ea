"""The scenario as users hold it."""

import re
from collections.abc import Mapping
from typing import Any

import tomli_w

from simharq.scenario.conflicts import conflicts
from simharq.scenario.curves import Curve
from simharq.scenario.origin import Origin
from simharq.scenario.problems import Problem, ScenarioError, refusal
from simharq.scenario.sections import Expectation, Rule
from simharq.scenario.settings import KEYS, SECTIONS, Settings
from simharq.scenario.table import Table, unknown_key
from simharq.scenario.traces import SnrTrace
from simharq.scenario.user_files import counting_from
from simharq.scenario.values import dotted, fold_key
from simharq.strategies.policy import Policy, StoredPolicy

FORMAT_VERSION = 1
# Two spellings of one setting: changing either replaces the other.
_TWINS = (("network.los", "network.k_factor_db"), ("timing.crypto", "timing.crypto_alpha"))
_TOP_LEVEL = ("name", "description", "script", "expect", "sweep")


class Scenario(Settings):
    """A frozen, validated description of a network, its protocol, traffic and script.

    Each section is a dict or the class of that name, with the keys of the scenario file:
    ``Scenario(network={"los": [0.1, 0.5], "snr_db": 5}, protocol=Protocol(q_sum=6))``.
    Raises `ScenarioError` with every mistake at once.
    """

    _origin: Origin = Origin()

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ScenarioError as error:
            problems = _with_conflicts(values, list(error.problems))
        else:
            problems = conflicts(self)
        if problems:
            raise ScenarioError(problems)

    def updated(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with changes such as ``{"timing.nack": "0.2 us"}``; None restores a default."""
        with counting_from(self._origin.folder):
            return Scenario(**changed(self._tables(), changes))._with_origin(self._origin)

    def _with_origin(self, origin: Origin) -> "Scenario":
        copy = self.model_copy()
        copy._origin = origin
        return copy

    def to_dict(self) -> dict[str, Any]:
        """The tables of a scenario file, as `Scenario(**tables)` takes them."""
        tables: dict[str, Any] = as_data(self._tables())
        return tables

    def _tables(self) -> dict[str, Any]:
        tables = self.model_dump(by_alias=True, exclude_none=True) | {"sweep": dict(self.sweep)}
        read = {name: getattr(self.network, name) for name in ("bler", "snr_trace")}
        tables["network"] |= {name: value for name, value in read.items() if value}
        return {name: table for name, table in tables.items() if table or name == "name"}

    def to_toml(self) -> str:
        """The text of a scenario file that loads as this scenario."""
        tables = {"format_version": FORMAT_VERSION, **self._tables()}
        return self._origin.comment() + tomli_w.dumps(as_data(tables, self.protocol.q))


def as_data(value: Any, q: Any = None) -> Any:
    """With each curve and trace as a table; and with ``q``, each policy too."""
    if isinstance(value, Mapping):
        return {key: as_data(entry, q) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(as_data(entry, q) for entry in value)
    if isinstance(value, Curve | SnrTrace):
        return value.to_dict()
    if not isinstance(value, Policy) or q is None:
        return value
    if not isinstance(value, StoredPolicy) and not isinstance(q, tuple):
        raise refusal(
            "protocol.q", "must be a list for a Policy to be written; a result's scenario has one"
        )
    return (value if isinstance(value, StoredPolicy) else value._as_data([q])).to_dict()


def changed(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The tables of a scenario file with some dotted keys set anew."""
    changes = {fold_key(key): value for key, value in changes.items()}
    for key in changes.keys() & SECTIONS.keys():
        raise refusal(key, f"is a section; name one of its keys, as in {key}.KEY")
    unknown = [unknown_key(key) for key in changes if key not in KEYS + _TOP_LEVEL]
    if unknown:
        raise ScenarioError(unknown)
    for twins in _TWINS:
        if any(changes.get(key) is not None for key in twins):
            changes = dict.fromkeys(twins) | changes
    result, axes = dict(tables), _lookup(tables, "sweep")
    if isinstance(axes, Mapping) and axes:
        # A key that is set is no longer swept, or the sweep would override it.
        unset = {key: values for key, values in dotted(axes).items() if key not in changes}
        result = _replaced(result, "sweep", unset)
    for key, value in changes.items():
        heading, _, name = key.rpartition(".")
        table = _lookup(result, heading) or {}
        if not heading:
            result = _replaced(result, name, value)
        elif isinstance(table, Mapping):
            result = _replaced(result, heading, _replaced(table, name, value))
    return result


def _lookup(table: Mapping[str, Any], name: str) -> Any:
    return next((value for key, value in table.items() if fold_key(key) == name), None)


def _replaced(table: Mapping[str, Any], name: str, value: Any) -> dict[str, Any]:
    return {key: entry for key, entry in table.items() if fold_key(key) != name} | {name: value}


def _with_conflicts(values: Mapping[str, Any], problems: list[Problem]) -> list[Problem]:
    """Adds the conflicts among the keys that could be read, so that all is reported at once."""
    blamed = {problem.key for problem in problems}

    def sound(kind: type[Table], place: str, table: Any) -> Any:
        if isinstance(table, kind):
            return table
        given = table.items() if isinstance(table, Mapping) else ()
        kept = {fold_key(key): value for key, value in given}
        return kind(
            **{
                key: value
                for key, value in kept.items()
                if key in kind.key_names() and f"{place}.{key}" not in blamed and value is not None
            }
        )

    draft = {name: sound(kind, name, _lookup(values, name)) for name, kind in SECTIONS.items()}
    for kind in (Rule, Expectation):
        entries = _lookup(values, kind.heading)
        if isinstance(entries, list | tuple) and kind.heading not in blamed:
            draft[kind.heading] = [
                sound(kind, f"{kind.heading}[{number}]", entry)
                for number, entry in enumerate(entries, 1)
            ]
    # An entry that lost its only effect to a mistake is not also blamed for having none.
    damaged = {re.sub(r"\]\..*", "]", key) for key in blamed} - blamed
    return [entry for entry in conflicts(Settings(**draft), problems) if entry.key not in damaged]
