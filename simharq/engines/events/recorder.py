"""The event log as the nodes write it."""

import numpy as np
import pyarrow as pa

from simharq.engines.events.clock import Clock
from simharq.engines.events.messages import Copy, Packet
from simharq_analysis.log.fates import REASONS
from simharq_analysis.log.schema import EVENT_SCHEMA, EVENTS, Event
from simharq_analysis.tables.arrays import labels

_NULL = -1


class Recorder:
    """Keeps nothing: the log of a run that asked for none."""

    def row(self, event: int, packet: Packet, node: int, hop: int, reason: int = _NULL) -> None: ...

    def at_sender(self, event: int, hop: int, copy: Copy, counter: int | None = None) -> None: ...

    def at_receiver(self, event: int, hop: int, packet: Packet, attempt: int = _NULL) -> None: ...

    def decoding(self, event: int, hop: int, copy: Copy, snr: float) -> None: ...

    def drain(self) -> pa.Table | None:
        """The rows since the last call."""
        return None


class EventRecorder(Recorder):
    """Appends to one flat list of integers, the cheapest thing to fill and to convert."""

    def __init__(self, env: Clock) -> None:
        self._env = env
        self._cells: list[int] = []
        self._snr: list[float] = []

    def row(self, event: int, packet: Packet, node: int, hop: int, reason: int = _NULL) -> None:
        self._cells += self._env.now, packet.number, node, hop or _NULL, event, _NULL, _NULL, reason

    def at_sender(self, event: int, hop: int, copy: Copy, counter: int | None = None) -> None:
        now, number = self._env.now, copy.packet.number
        self._cells += now, number, hop - 1, hop, event, copy.attempt, counter or _NULL, _NULL

    def at_receiver(self, event: int, hop: int, packet: Packet, attempt: int = _NULL) -> None:
        self._cells += self._env.now, packet.number, hop, hop, event, attempt, _NULL, _NULL

    def decoding(self, event: int, hop: int, copy: Copy, snr: float) -> None:
        now, number = self._env.now, copy.packet.number
        self._cells += now, number, hop, hop, event, copy.attempt, _NULL, _NULL
        self._snr.append(snr)

    def drain(self) -> pa.Table:
        cells = np.fromiter(self._cells, np.int64, len(self._cells)).reshape(-1, 8).T
        time_ns, packet, node, hop, event, attempt, counter, reason = cells
        decodings = (event == Event.DECODE_OK) | (event == Event.DECODE_FAIL)
        snr = np.zeros(event.size)
        snr[decodings] = self._snr
        self._cells.clear()
        self._snr.clear()
        hop, attempt, counter = (pa.array(x, mask=x == _NULL) for x in (hop, attempt, counter))
        columns = [time_ns, packet, node, hop, labels(event, EVENTS), attempt, counter]
        columns += [pa.array(snr, mask=~decodings | np.isnan(snr)), labels(reason, REASONS)]
        return pa.table(columns, schema=EVENT_SCHEMA)
