"""Where a log starts to count, and whether its SNR is linear. Only the whole log can tell."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simharq_analysis.log.schema import Event, event_codes
from simharq_analysis.support.errors import warn
from simharq_analysis.tables.arrays import integers

_DECODINGS = (Event.DECODE_OK, Event.DECODE_FAIL)
_SENDINGS = (Event.TRANSMIT, Event.DUPLICATE)
# The first of these groups that a log numbers decides. In other rows, a 0 may just fill the cell.
_WITNESSES = {
    "hop": (_DECODINGS, _SENDINGS, (Event.DROP,)),
    "attempt": (_DECODINGS, _SENDINGS),
    "node": (tuple(range(Event.DROP + 1)),),
}
_NONE = 2**62


class Conventions:
    """Shown every standard chunk of a log, it then brings each to simharq's conventions."""

    def __init__(self) -> None:
        self._lowest = {name: np.full(Event.DROP + 1, _NONE) for name in _WITNESSES}
        self._lowest_drop_hop = _NONE
        self._lowest_snr = 0.0

    def note(self, chunk: pa.Table) -> None:
        if "event" not in chunk.column_names:
            lowest = int(integers(chunk["drop_hop"], _NONE).min())
            self._lowest_drop_hop = min(self._lowest_drop_hop, lowest)
            return
        event = event_codes(chunk)
        for name, by_event in self._lowest.items():
            np.minimum.at(by_event, event, integers(chunk[name].cast(pa.int64()), _NONE))
        self._lowest_snr = min(self._lowest_snr, pc.min(chunk["snr"]).as_py() or 0)

    def announce(self) -> None:
        for name, shift in self._shifts().items():
            first = int(shift < 0)
            warn(
                f"the log counts {name} from {first}; simharq counts from {1 - first}, so its "
                f"{name} {first} is {name} {1 - first} here"
            )
        if self._lowest_snr < 0:
            warn(
                f"a linear SNR cannot be {self._lowest_snr:g}, so the column snr is left out; "
                "if it holds decibels, name it snr_db"
            )

    def apply(self, chunk: pa.Table) -> pa.Table:
        columns = {name: pc.add(chunk[name], shift) for name, shift in self._shifts().items()}
        for name in {"hop", "attempt"}.intersection(chunk.column_names):
            shifted = name in columns
            filler = pc.equal(chunk["event"], "generate") if shifted else pc.equal(chunk[name], 0)
            columns[name] = pc.if_else(filler, None, columns.get(name, chunk[name]))
        if self._lowest_snr < 0:
            columns["snr"] = pa.nulls(len(chunk), pa.float64())
        return pa.table(
            [columns.get(name, chunk[name]) for name in chunk.column_names], schema=chunk.schema
        )

    def _shifts(self) -> dict[str, int]:
        shifts = {name: 1 for name in ("hop", "attempt") if self._first(name) == 0}
        if self._first("node") == self._lowest["node"][Event.GENERATE] == 1:
            shifts["node"] = -1
        if self._lowest_drop_hop == 0:
            shifts["drop_hop"] = 1
        return shifts

    def _first(self, name: str) -> int:
        lowest = (int(self._lowest[name][list(events)].min()) for events in _WITNESSES[name])
        return next((number for number in lowest if number < _NONE), _NONE)
