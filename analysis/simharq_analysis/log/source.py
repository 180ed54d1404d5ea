"""Opening a log, whatever holds it, as chunks with the standard columns."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from simharq_analysis.log.columns import (
    event_columns,
    holds_events,
    packet_columns,
    standard_events,
    standard_packets,
)
from simharq_analysis.log.conventions import Conventions
from simharq_analysis.log.delimited import read_delimited
from simharq_analysis.log.folder import read_summary, richest_table
from simharq_analysis.log.schema import (
    EVENT_SCHEMA,
    HEADER_KEY,
    PACKET_SCHEMA,
    Header,
    header_in_column,
    header_in_metadata,
    parse_header,
)
from simharq_analysis.support.errors import InputError
from simharq_analysis.support.files import PathLike
from simharq_analysis.tables.arrays import integers
from simharq_analysis.tables.cells import Origin
from simharq_analysis.tables.doubts import Doubts
from simharq_analysis.tables.frames import as_array, with_named_index
from simharq_analysis.tables.parquet import ROWS_PER_CHUNK, for_arrow

LogLike = PathLike | pd.DataFrame
Chunks = Callable[[], Iterator[pa.Table]]


@dataclass(frozen=True)
class Log:
    header: Header
    chunks: Chunks
    lowest_packets: Callable[[], Sequence[int]]
    """The lowest packet number in each chunk."""
    holds_events: bool = True
    """False for a packet table, whose chunks hold each packet once, in the order of numbers."""

    def whole_packets(self) -> Iterator[pa.Table]:
        """Chunks that split no packet. Only those that a later chunk may mention are held."""
        still_to_come = np.minimum.accumulate(np.array(self.lowest_packets())[::-1])[::-1].tolist()
        waiting: list[pa.Table] = []
        for index, chunk in enumerate(self.chunks(), 1):
            waiting.append(chunk)
            if index == len(still_to_come):
                yield pa.concat_tables(waiting)
            elif still_to_come[index] > still_to_come[index - 1]:
                rows = pa.concat_tables(waiting)
                whole = pc.less(rows["packet"], still_to_come[index])
                waiting = [rows.filter(pc.invert(whole))]
                yield rows.filter(whole)


def open_log(source: LogLike) -> Log:
    if isinstance(source, pd.DataFrame):
        return _open_frame(source)
    if isinstance(source, pa.Buffer):
        return _open_parquet(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a log is a path or a frame of events, not {type(source).__name__}; to get events "
            'from a run, pass record="events"'
        )
    path = Path(source).expanduser()
    if path.is_dir():
        read_summary(path)
        table = richest_table(path)
        if table is None:
            raise InputError(f"{path} holds only a summary; run again with --record events")
        path = table
    try:
        with path.open("rb") as file:
            is_parquet = file.read(4) == b"PAR1" or path.suffix.lower() == ".parquet"
        return _open_parquet(path) if is_parquet else _in_memory(*read_delimited(path))
    except (InputError, OSError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the log {path}: {cause}") from None


def open_events(source: LogLike) -> Log:
    log = open_log(source)
    if not log.holds_events:
        raise InputError("the log holds packets but no events; run again with --record events")
    return log


def _in_memory(header: Header, chunks: Sequence[pa.Table]) -> Log:
    if not chunks:
        raise InputError("it has no events")
    return _surveyed(header, lambda: iter(chunks), chunks, "event" in chunks[0].column_names)


def _surveyed(header: Header, chunks: Chunks, first_pass: Iterable[pa.Table], events: bool) -> Log:
    conventions, lowest = Conventions(), []
    for chunk in first_pass:
        conventions.note(chunk)
        lowest.append(_lowest(chunk["packet"]))
    conventions.announce()
    return _log(header, lambda: map(conventions.apply, chunks()), lambda: lowest, events)


def _log(header: Header, chunks: Chunks, lowest: Callable[[], Sequence[int]], events: bool) -> Log:
    log = Log(header, chunks, lowest)
    if events:
        return log
    return Log(header, lambda: map(_each_once, log.whole_packets()), list, holds_events=False)


def _each_once(packets: pa.Table) -> pa.Table:
    """Rows of a packet table, in the order of their numbers."""
    if (np.diff(integers(packets["packet"])) > 0).all():
        return packets
    packets = packets.sort_by("packet")
    numbers = integers(packets["packet"])
    repeated = numbers[1:][np.diff(numbers) == 0]
    if repeated.size:
        raise InputError(
            f"packet {repeated[0]} has two rows; if tables were joined, give each packet a "
            "number of its own"
        )
    return packets


def _lowest(packets: pa.ChunkedArray) -> int:
    return int(pc.min(packets).as_py() or 0)


def _columns(headings: Sequence[str]) -> dict[str, int]:
    return event_columns(headings) if holds_events(headings) else packet_columns(headings)


def _standardized(parts: Iterable[dict[str, pa.Array]], doubts: Doubts) -> Iterator[pa.Table]:
    first = 1
    for cells in parts:
        rows = range(first, first + len(cells["packet"]))
        standardize = standard_events if "event" in cells else standard_packets
        yield standardize(cells, Origin("row", rows, doubts))
        first = rows.stop


def _open_frame(frame: pd.DataFrame) -> Log:
    text = frame.attrs.get(HEADER_KEY)
    if text is None and list(frame.columns).count(HEADER_KEY) == 1:
        text = header_in_column(frame[HEADER_KEY].dropna().unique())
    header, frame, doubts = parse_header(text), with_named_index(frame), Doubts()
    columns = _columns([str(name) for name in frame.columns])
    arrays = {name: as_array(frame.iloc[:, index]) for name, index in columns.items()}
    parts = (
        {name: array.slice(first, ROWS_PER_CHUNK) for name, array in arrays.items()}
        for first in range(0, len(frame), ROWS_PER_CHUNK)
    )
    chunks = list(_standardized(parts, doubts))
    doubts.settle()
    return _in_memory(header, chunks)


def _open_parquet(path: Path | pa.Buffer) -> Log:
    try:
        with pq.ParquetFile(for_arrow(path)) as file:
            schema, rows = file.schema_arrow, file.metadata.num_rows
    except (pa.ArrowException, OSError, ValueError):
        raise InputError("it is truncated, or not a Parquet file") from None

    def batches(names: Sequence[str]) -> Iterator[pa.RecordBatch]:
        try:
            with pq.ParquetFile(for_arrow(path), pre_buffer=False) as file:
                # Group by group, or else where a batch ends would depend on the columns' types.
                for group in range(file.num_row_groups):
                    yield from file.iter_batches(ROWS_PER_CHUNK, [group], names, use_threads=False)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"cannot read the log {path}: it is damaged ({error})") from None

    text = header_in_metadata(schema.metadata or {})
    if text is None and HEADER_KEY in schema.names:
        cells = (batch[HEADER_KEY].drop_null().unique() for batch in batches([HEADER_KEY]))
        text = header_in_column(cell.as_py() for distinct in cells for cell in distinct)
    header = parse_header(text)
    if not rows:
        raise InputError("it has no rows")
    columns = {name: schema.names[index] for name, index in _columns(schema.names).items()}

    def chunks(doubts: Doubts | None = None) -> Iterator[pa.Table]:
        parts = (
            {name: batch[stored] for name, stored in columns.items()}
            for batch in batches(list(columns.values()))
        )
        yield from _standardized(parts, doubts or Doubts())
        if doubts:
            doubts.settle()

    def lowest_packets() -> list[int]:
        return [_lowest(batch["packet"]) for batch in batches(["packet"])]

    if schema in (EVENT_SCHEMA, PACKET_SCHEMA) and HEADER_KEY.encode() in (schema.metadata or {}):
        # simharq's own file leaves nothing in doubt, so it is spared the first pass.
        return _log(header, chunks, lowest_packets, "event" in columns)
    return _surveyed(header, chunks, chunks(Doubts()), "event" in columns)
