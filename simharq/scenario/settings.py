"""All sections together, each checked on its own but not yet against the others."""

from collections.abc import Mapping
from typing import Annotated, Any

from simharq.scenario import limits
from simharq.scenario.curves import Curve
from simharq.scenario.network import Network
from simharq.scenario.problems import ScenarioError
from simharq.scenario.radio import Radio, is_given, snr_db_of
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
from simharq.scenario.traces import SnrTrace
from simharq.scenario.values import at_hop, dotted, plain, shown, text
from simharq.strategies.policy import Policy, StoredPolicy
from simharq_analysis.support.errors import InputError

DEFAULT_PACKETS = 100_000
SECTIONS: dict[str, type[Table]] = {
    section.heading: section
    for section in (Network, Radio, Protocol, Timing, Feedback, Traffic, Run)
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
    return tuple((key, _frozen(values, depth=3)) for key, values in axes.items())


def _frozen(value: Any, depth: int) -> Any:
    value = plain(value)
    if isinstance(value, tuple) and depth:
        return tuple(_frozen(entry, depth - 1) for entry in value)
    if isinstance(value, Mapping) and "tables" in value:
        return StoredPolicy.from_dict(value)
    if isinstance(value, Mapping) and depth < 3:
        return {str(key): _frozen(entry, 1) for key, entry in value.items()}
    if not isinstance(value, str | int | float | Policy | Curve | SnrTrace):
        raise InputError(f"{shown(value)} is not a value that a key can take")
    return value


class Settings(Table):
    name: Annotated[str, read_by(text)] = "scenario"
    description: Annotated[str | None, read_by(text)] = None
    network: Network
    radio: Radio = Radio()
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
        network = self.network
        return len(network.los or network.k_factor_db or network.outage or network.snr_trace or ())

    @property
    def packets(self) -> int:
        """How many packets are generated: ``run.packets``, or its default."""
        if self.traffic.kind == "times" and self.traffic.times:
            return len(self.traffic.times)
        return self.run.packets or DEFAULT_PACKETS


def mean_snrs_db(settings: Settings) -> tuple[float, ...] | None:
    """By hop; None for measured links."""
    hops, given = range(settings.hops), settings.network.snr_db
    if is_given(settings.radio):
        return tuple(snr_db_of(settings.radio, index) for index in hops)
    return None if given is None else tuple(at_hop(given, index) for index in hops)
