"""Holding packets against a scenario's ``[[expect]]`` entries."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from simharq.scenario.sections import Expectation
from simharq.scenario.values import nanoseconds
from simharq_analysis.counting.packets import Packets
from simharq_analysis.log.fates import REASONS
from simharq_analysis.support.durations import NS_PER_US


@dataclass(frozen=True)
class Unmet:
    """One key of an ``[[expect]]`` entry, with the first packet that missed it."""

    entry: int
    """The entry's position, from 1."""
    key: str
    packet: int
    wanted: float | str
    got: float | str | None
    packets: int
    """How many packets missed it."""

    def __str__(self) -> str:
        others = f" (and {self.packets - 1:,} more packets)" if self.packets > 1 else ""
        return (
            f"expect[{self.entry}], packet {self.packet}: {self.key} wanted "
            f"{self._shown(self.wanted)}, got {self._shown(self.got)}{others}"
        )

    def _shown(self, value: float | str | None) -> str:
        if value is None:
            return "none"
        return f"{value:.15g} µs" if self.key == "delay" else str(value)


class Expectations:
    def __init__(self, entries: Sequence[Expectation], deadline_ns: int) -> None:
        self._entries, self._deadline_ns = entries, deadline_ns
        self._unmet: dict[tuple[int, str], Unmet] = {}

    @property
    def unmet(self) -> tuple[Unmet, ...]:
        return tuple(sorted(self._unmet.values(), key=lambda miss: miss.entry))

    def check(self, packets: Packets) -> None:
        """``packets`` are in order of their numbers."""
        for number, entry in enumerate(self._entries, 1):
            chosen = packets if entry.packet is None else _numbered(packets, entry.packet)
            if not chosen.packet.size:
                continue
            table = chosen.table(self._deadline_ns, REASONS)
            for key, wanted in entry:
                if key != "packet" and wanted is not None:
                    got = table["delay_ns" if key == "delay" else key].to_pylist()
                    self._compare(number, key, wanted, chosen, got)

    def _compare(
        self, number: int, key: str, wanted: float, packets: Packets, got: list[float | None]
    ) -> None:
        target = nanoseconds(wanted) if key == "delay" else wanted
        rows = [row for row, value in enumerate(got) if value != target]
        if rows:
            value = got[rows[0]]
            value = value / NS_PER_US if key == "delay" and value is not None else value
            first = Unmet(number, key, int(packets.packet[rows[0]]), wanted, value, 0)
            known = self._unmet.get((number, key), first)
            self._unmet[number, key] = replace(known, packets=known.packets + len(rows))


def _numbered(packets: Packets, numbers: Sequence[int]) -> Packets:
    rows = np.unique(np.searchsorted(packets.packet, numbers))
    found = packets.where(rows[rows < packets.packet.size])
    return found.where(np.isin(found.packet, numbers))
