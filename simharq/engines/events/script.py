"""Scripted faults: rules that override chance for the copies they select."""

from collections.abc import Sequence
from typing import Any

from simharq.engines.events.messages import Copy
from simharq.scenario.sections import Rule
from simharq.scenario.values import nanoseconds


class _Entry:
    def __init__(self, number: int, rule: Rule, not_before_ns: int) -> None:
        self.number, self.rule = number, rule
        self.start_ns = max(not_before_ns, nanoseconds(rule.from_ or 0))
        self.end_ns = float("inf") if rule.until is None else nanoseconds(rule.until)

    def selects(self, copy: Copy) -> bool:
        attempts = self.rule.attempt
        in_window = self.start_ns <= copy.sent_ns < self.end_ns
        return in_window and (attempts is None or copy.attempt in attempts)


class Script:
    """For each effect on its own, the last rule that selects a copy decides."""

    def __init__(self, rules: Sequence[Rule], hops: int) -> None:
        self.rules = 0
        self.fired: set[int] = set()
        self._hops = range(1, hops + 1)
        self._for_any_packet: dict[int, list[_Entry]] = {hop: [] for hop in self._hops}
        self._by_packet: dict[int, list[_Entry]] = {}
        for rule in rules:
            self.add(rule, 0)

    def add(self, rule: Rule, not_before_ns: int) -> None:
        entry = _Entry(self.rules, rule, not_before_ns)
        self.rules += 1
        for packet in rule.packet or ():
            self._by_packet.setdefault(packet, []).append(entry)
        for hop in (rule.hop or self._hops) if rule.packet is None else ():
            self._for_any_packet[hop].append(entry)

    def effect(self, name: str, hop: int, copy: Copy) -> Any:
        """The scripted ``gain``, ``decode`` or ``feedback`` of a copy, or None."""
        if not self.rules:
            return None
        # A hop's copies come in order of time, so a window that has closed can be forgotten.
        general = [entry for entry in self._for_any_packet[hop] if entry.end_ns > copy.sent_ns]
        self._for_any_packet[hop] = general
        matches = [
            entry
            for entry in general + self._by_packet.get(copy.packet.number, [])
            if entry.selects(copy)
            and getattr(entry.rule, name) is not None
            and hop in (entry.rule.hop or self._hops)
        ]
        if not matches:
            return None
        winner = max(matches, key=lambda entry: entry.number)
        self.fired.add(winner.number)
        return getattr(winner.rule, name)
