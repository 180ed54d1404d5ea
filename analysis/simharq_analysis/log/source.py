"""Opening a log, whatever holds it, as chunks with the standard columns."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from simharq_analysis.errors import InputError
from simharq_analysis.files import PathLike
from simharq_analysis.log.columns import find_columns, standardize
from simharq_analysis.log.delimited import read_delimited
from simharq_analysis.log.folder import read_summary, richest_table
from simharq_analysis.log.parquet import ROWS_PER_CHUNK
from simharq_analysis.log.schema import (
    HEADER_KEY,
    PACKET_SCHEMA,
    Header,
    check_version,
    parse_header,
)

LogLike = PathLike | pd.DataFrame


@dataclass(frozen=True)
class Log:
    header: Header
    chunks: Callable[[], Iterator[pa.Table]]
    lowest_packets: Callable[[], Sequence[int]]
    """The lowest packet number in each chunk."""
    holds_events: bool = True
    """False for a packet table."""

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
    return Log(header, lambda: iter(chunks), lambda: [_lowest(chunk) for chunk in chunks])


def _lowest(events: pa.Table) -> int:
    return int(pc.min(events["packet"]).as_py())


def _open_frame(frame: pd.DataFrame) -> Log:
    def as_array(column: "pd.Series[Any]") -> pa.Array:
        try:
            return pa.array(column, from_pandas=True)
        except (pa.ArrowException, OverflowError):
            return pa.array(column.astype(str))

    header = parse_header(frame.attrs.get(HEADER_KEY))
    if list(frame.columns) == PACKET_SCHEMA.names and len(frame):
        table = pa.table({name: as_array(frame[name]) for name in PACKET_SCHEMA.names})
        return Log(header, lambda: iter([table]), list, holds_events=False)
    columns, chunks = find_columns([str(name) for name in frame.columns]), []
    for first in range(0, len(frame), ROWS_PER_CHUNK):
        part = frame.iloc[first : first + ROWS_PER_CHUNK]
        cells = {name: as_array(part.iloc[:, index]) for name, index in columns.items()}
        chunks.append(standardize(cells, "row", range(first + 1, first + 1 + len(part))))
    return _in_memory(header, chunks)


def _open_parquet(path: Path | pa.Buffer) -> Log:
    try:
        with pq.ParquetFile(path) as file:
            schema, rows = file.schema_arrow, file.metadata.num_rows
    except (pa.ArrowException, OSError, ValueError):
        raise InputError("it is truncated, or not a Parquet file") from None
    metadata = schema.metadata or {}
    check_version(metadata.get(b"format_version", 1))
    header = parse_header(metadata.get(HEADER_KEY.encode()))
    if not rows:
        raise InputError("it has no rows")

    def batches(names: Sequence[str]) -> Iterator[pa.Table]:
        try:
            with pq.ParquetFile(path, pre_buffer=False) as file:
                for batch in file.iter_batches(ROWS_PER_CHUNK, columns=names, use_threads=False):
                    yield pa.table(batch)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"cannot read the log {path}: it is damaged ({error})") from None

    if schema.names == PACKET_SCHEMA.names:
        return Log(header, lambda: batches(schema.names), list, holds_events=False)
    columns = {name: schema.names[index] for name, index in find_columns(schema.names).items()}

    def chunks() -> Iterator[pa.Table]:
        first = 1
        for batch in batches(list(columns.values())):
            cells = {name: batch[stored].combine_chunks() for name, stored in columns.items()}
            yield standardize(cells, "row", range(first, first + len(batch)))
            first += len(batch)

    return Log(header, chunks, lambda: [_lowest(chunk) for chunk in chunks()])
