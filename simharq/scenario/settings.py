"""All sections together, each checked on its own but not yet against the others."""

from collections.abc import Mapping
from typing import Annotated, Any

from simharq.scenario import limits
from simharq.scenario.network import Network
from simharq.scenario.problems import ScenarioError
from simharq.scenario.sections import (
    Expectation,
    Feedback,
    Protocol,
    Rule,
    Run,
    Timing,
    Traffic,
)
from simharq.scenario.table import Table, read_by, unknown_key
from simharq.scenario.values import dotted, plain, shown, text
from simharq.strategies.policy import Policy, StoredPolicy
from simharq_analysis.support.errors import InputError

DEFAULT_PACKETS = 100_000
SECTIONS: dict[str, type[Table]] = {
    section.heading: section for section in (Network, Protocol, Timing, Feedback, Traffic, Run)
}
KEYS = tuple(f"{name}.{key}" for name, section in SECTIONS.items() for key in section.key_names())


def _entries(value: Any) -> tuple[Any, ...]:
    entries = plain(value) if isinstance(plain(value), tuple) else (value,)
    if len(entries) > limits.RULES:
        raise InputError(f"has {len(entries):,} entries; the limit is {limits.RULES:,}")
    return tuple(entries)


def _axes(value: Any) -> tuple[tuple[str, Any], ...]:
    if not isinstance(value, Mapping):
        raise InputError(f"{shown(value)} is not a table; write [sweep]")
    axes = dotted(value)
    problems = [unknown_key(key) for key in axes if key not in KEYS]
    if problems:
        raise ScenarioError(entry._replace(key=f"sweep.{entry.key}") for entry in problems)
    return tuple((key, _frozen(values, depth=2)) for key, values in axes.items())


def _frozen(value: Any, depth: int) -> Any:
    value = plain(value)
    if isinstance(value, tuple) and depth:
        return tuple(_frozen(entry, depth - 1) for entry in value)
    if isinstance(value, Mapping) and "tables" in value:
        return StoredPolicy.from_dict(value)
    if not isinstance(value, str | int | float | Policy):
        raise InputError(f"{shown(value)} is not a value that a key can take")
    return value


class Settings(Table):
    name: Annotated[str, read_by(text)] = "scenario"
    description: Annotated[str | None, read_by(text)] = None
    network: Network
    protocol: Protocol = Protocol()
    timing: Timing = Timing()
    feedback: Feedback = Feedback()
    traffic: Traffic = Traffic()
    run: Run = Run()
    script: Annotated[tuple[Rule, ...], read_by(_entries)] = ()
    expect: Annotated[tuple[Expectation, ...], read_by(_entries)] = ()
    sweep: Annotated[tuple[tuple[str, Any], ...], read_by(_axes)] = ()

    @property
    def hops(self) -> int:
        """The number of hops, N."""
        return len(self.network.los or self.network.k_factor_db or ())

    @property
    def packets(self) -> int:
        """How many packets are generated: ``run.packets``, or its default."""
        if self.traffic.kind == "times" and self.traffic.times:
            return len(self.traffic.times)
        return self.run.packets or DEFAULT_PACKETS
