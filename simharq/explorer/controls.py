"""From the text in the page's controls to a scenario. A control left as it was changes nothing."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simharq.scenario.scenario import Scenario
from simharq.scenario.syntax import parse_value
from simharq.strategies import STRATEGIES
from simharq_analysis.support.durations import Unit, unit_for

OWN_POLICY = "your policy"
KIND, INTERVAL, STRATEGY = "traffic.kind", "traffic.interval", "protocol.strategy"
_Q, _DEADLINE = "protocol.q", "timing.deadline"
_KINDS_WITH_INTERVAL = ("periodic", "poisson")


@dataclass(frozen=True)
class Control:
    """A box that takes what ``--set`` does, or a choice."""

    key: str
    label: str
    start: str
    """The text that stands for the given scenario."""
    choices: tuple[str, ...] = ()
    span: tuple[float, float, float] | None = None
    """Its slider's first and last value, and step."""
    unit: Unit | None = None
    """Of a duration that is typed with none."""
    locked: bool = False

    def value(self, text: str) -> Any:
        """For `Scenario.updated`. An empty box restores the key's default."""
        value = parse_value(text) if text.strip() else None
        return list(map(self._in_unit, value)) if isinstance(value, list) else self._in_unit(value)

    def _in_unit(self, value: Any) -> Any:
        return f"{value} {self.unit.name}" if self.unit and type(value) in (int, float) else value

    def position(self, text: str) -> float | None:
        """Of the slider, which stands at the least of per-hop values."""
        return min((round(number, 9) for number in _numbers(text)), default=None)

    def slid(self, text: str, position: float) -> str:
        """The text once the slider is there. Per-hop values keep their differences."""
        values = np.array(_numbers(text) or [0])
        moved = np.round(values - values.min() + position, 9).tolist()
        return _written(tuple(moved) if len(moved) > 1 else moved[0])


def controls_of(scenario: Scenario) -> list[Control]:
    protocol, timing, traffic = scenario.protocol, scenario.timing, scenario.traffic
    deadline_us, attempt_us = deadline_of(scenario), float(attempts_us(scenario).max())
    unit = unit_for(deadline_us)

    def duration(key: str, name: str, us: Any, least: float, most: float) -> Control:
        step = max(10 ** np.floor(np.log10(most / 50)), 0.001) / unit.us
        first = np.ceil(least / unit.us / step) * step
        span = (float(first), float(max(most / unit.us, first + step)), float(step))
        return Control(key, f"{name} ({unit.name})", _written(us, unit.us), span=span, unit=unit)

    if timing.crypto is None:
        alpha = timing.crypto_alpha or 0
        span = (0, max(3, 2 * np.max(alpha)), 0.05)
        crypto = Control("timing.crypto_alpha", "Crypto α (× T)", _written(alpha), span=span)
    else:
        most = max(3 * attempt_us, 2 * np.max(timing.crypto))
        crypto = duration("timing.crypto", "Crypto", timing.crypto, 0, most)
    strategy = protocol.strategy if isinstance(protocol.strategy, str) else OWN_POLICY
    kinds = ("isolated", *_KINDS_WITH_INTERVAL, traffic.kind)
    interval_us, copies = traffic.interval or deadline_us, protocol.repetitions
    return [
        _snr(scenario),
        duration("timing.nack", "τ_NACK", timing.nack, 0, longest_nack_us(scenario)),
        crypto,
        duration(_DEADLINE, "Deadline", deadline_us, deadline_us / 4, 3 * deadline_us),
        Control(STRATEGY, "Strategy", strategy, tuple(dict.fromkeys([*STRATEGIES, strategy]))),
        Control(_Q, "q (a method or a list)", _written(protocol.q)),
        Control(
            "protocol.repetitions",
            "Repetitions",
            _written(copies),
            span=(1, max(6, np.max(copies)), 1),
        ),
        Control(KIND, "Load", traffic.kind, tuple(dict.fromkeys(kinds))),
        duration(INTERVAL, "Packet interval", interval_us, interval_us / 10, 2 * interval_us),
    ]


def _snr(scenario: Scenario) -> Control:
    if scenario.radio.tx_power_dbm is not None:
        key, label, value = "radio.tx_power_dbm", "SNR, by power (dBm)", scenario.radio.tx_power_dbm
    elif scenario.network.snr_db is not None:
        key, label, value = "network.snr_db", "SNR (dB)", scenario.network.snr_db
    else:
        return Control("network.snr_db", "SNR", "the links are measured", locked=True)
    least = round(float(np.min(value)))
    return Control(key, label, _written(value), span=(least - 15, least + 25, 0.5))


def scenario_at(given: Scenario, texts: Mapping[str, str]) -> Scenario:
    """``texts`` holds the controls by key. Raises `ScenarioError` for a bad value."""
    controls = {control.key: control for control in controls_of(given)}
    texts = {key: texts.get(key, control.start) for key, control in controls.items()}
    changes = {
        key: control.value(texts[key])
        for key, control in controls.items()
        if texts[key] != control.start and not control.locked
    }
    if KIND in changes:
        changes |= {"traffic.times": None, INTERVAL: controls[INTERVAL].value(texts[INTERVAL])}
    if not has_interval(texts[KIND]):
        changes[INTERVAL] = None
    if _Q in changes:
        # A default deadline would follow q_sum, away from what its control shows.
        changes[_DEADLINE] = controls[_DEADLINE].value(texts[_DEADLINE])
        if isinstance(changes[_Q], list):
            changes["protocol.q_sum"] = None
        elif isinstance(given.protocol.q, tuple):
            changes["protocol.q_sum"] = sum(given.protocol.q)
    return given.updated(changes)


def has_interval(kind: str) -> bool:
    return kind in _KINDS_WITH_INTERVAL


def by_hop(scenario: Scenario, value: Any) -> NDArray[np.float64]:
    return np.broadcast_to(np.asarray(value, dtype=float), scenario.hops)


def attempts_us(scenario: Scenario) -> NDArray[np.float64]:
    """Each hop's T."""
    timing = scenario.timing
    return by_hop(scenario, timing.transmission) + by_hop(scenario, timing.processing)


def deadline_of(scenario: Scenario) -> float:
    """Where its slider starts, which must be known even if theory refuses the scenario."""
    q_sum = scenario.protocol.q_sum or scenario.protocol.q
    return scenario.timing.deadline or float(np.sum(q_sum) * attempts_us(scenario).max())


def longest_nack_us(scenario: Scenario) -> float:
    """The end of its slider and of its plot."""
    return 2 * float(max(attempts_us(scenario).max(), np.max(scenario.timing.nack)))


def _numbers(text: str) -> list[float]:
    """Empty unless the text holds plain numbers alone."""
    value = parse_value(text)
    values = value if isinstance(value, list) else [value]
    return values if all(type(v) in (int, float) and abs(v) < 1e18 for v in values) else []


def _written(value: Any, per_unit: int = 1) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(_written(entry, per_unit) for entry in value)}]"
    return value if isinstance(value, str) else f"{value / per_unit:.15g}"
