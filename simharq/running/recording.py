"""A run's packet table and event log, streamed to Parquet in a folder or in memory."""

import contextlib
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from simharq.engines.interface import Slice
from simharq.engines.task import Task
from simharq_analysis.log.fates import REASONS
from simharq_analysis.log.folder import EVENTS_FILE, PACKETS_FILE
from simharq_analysis.log.schema import EVENT_SCHEMA, PACKET_SCHEMA, Header, to_frame
from simharq_analysis.log.writer import TableWriter
from simharq_analysis.support.errors import InputError
from simharq_analysis.tables.parquet import for_arrow

_TABLES = {
    "summary": {},
    "packets": {PACKETS_FILE: PACKET_SCHEMA},
    "events": {PACKETS_FILE: PACKET_SCHEMA, EVENTS_FILE: EVENT_SCHEMA},
}


@dataclass(frozen=True)
class Stored:
    """A finished table, which is only read if it is asked for."""

    source: Path | pa.Buffer
    header: Header
    written_ns: int = 0

    def frame(self) -> pd.DataFrame:
        if isinstance(self.source, Path) and (
            not self.source.is_file() or self.source.stat().st_mtime_ns != self.written_ns
        ):
            raise InputError(f"{self.source} has been moved or replaced since this run")
        with pq.ParquetFile(for_arrow(self.source)) as file:
            return to_frame(file.read(), self.header)


class Recording(contextlib.AbstractContextManager["Recording"]):
    def __init__(self, task: Task, folder: Path | None) -> None:
        self._header, self._deadline_ns = task.header, task.chain.deadline_ns
        schemas = _TABLES[task.record]
        self._sinks = {
            name: folder / name if folder else pa.BufferOutputStream() for name in schemas
        }
        self._writers = {
            name: TableWriter(self._sinks[name], schema, self._header)
            for name, schema in schemas.items()
        }

    def add(self, part: Slice) -> None:
        if part.packets and PACKETS_FILE in self._writers:
            self._writers[PACKETS_FILE].write(part.packets.table(self._deadline_ns, REASONS))
        if part.events is not None:
            self._writers[EVENTS_FILE].write(part.events)

    def finish(self) -> dict[str, Stored]:
        while self._writers:
            self._writers.popitem()[1].close()
        return {
            name: Stored(sink, self._header, sink.stat().st_mtime_ns)
            if isinstance(sink, Path)
            else Stored(sink.getvalue(), self._header)
            for name, sink in self._sinks.items()
        }

    def __exit__(self, *_: object) -> None:
        # Only after an error are writers left. Their files are thrown away with the stage.
        for writer in self._writers.values():
            with contextlib.suppress(OSError):
                writer.close()
