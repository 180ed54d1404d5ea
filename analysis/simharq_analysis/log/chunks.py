"""An open log: chunks with the standard columns, whatever it was read from."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simharq_analysis.log.reading import Remarks
from simharq_analysis.log.schema import Header

Chunks = Callable[[], Iterator[pa.Table]]


@dataclass(frozen=True)
class Log:
    header: Header
    events: Chunks | None = None
    packets: Chunks | None = None
    """Each packet once. Beside events, only where those would tell no more."""
    lowest_packets: Callable[[], Sequence[int]] | None = None
    """The lowest packet number in each chunk of events, if there is a quick way to it."""
    remarks: Remarks = field(default_factory=Remarks)

    def chunks(self) -> Iterator[pa.Table]:
        """Of events."""
        assert self.events
        return self.events()

    def whole_packets(self) -> Iterator[pa.Table]:
        if self.lowest_packets:
            return whole_packets(self.chunks(), self.lowest_packets())
        chunks = list(self.chunks())
        return whole_packets(iter(chunks), [lowest(chunk["packet"]) for chunk in chunks])


def whole_packets(chunks: Iterator[pa.Table], lowest_packets: Sequence[int]) -> Iterator[pa.Table]:
    """Chunks that split no packet. Only those that a later chunk may mention are held."""
    still_to_come = np.minimum.accumulate(np.array(lowest_packets)[::-1])[::-1].tolist()
    waiting: list[pa.Table] = []
    for index, chunk in enumerate(chunks, 1):
        waiting.append(chunk)
        if index == len(still_to_come):
            yield pa.concat_tables(waiting)
        elif still_to_come[index] > still_to_come[index - 1]:
            rows = pa.concat_tables(waiting)
            whole = pc.less(rows["packet"], still_to_come[index])
            waiting = [rows.filter(pc.invert(whole))]
            yield rows.filter(whole)


def lowest(packets: pa.ChunkedArray) -> int:
    return int(pc.min(packets).as_py() or 0)
