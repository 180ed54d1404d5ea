"""Writing a table to Parquet as it grows."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from simharq_analysis.log.schema import Header
from simharq_analysis.tables.parquet import ROWS_PER_CHUNK, for_arrow


class TableWriter:
    """Holds at most one row group in memory. Without `close`, no reader accepts the file."""

    def __init__(self, sink: Path | pa.NativeFile, schema: pa.Schema, header: Header) -> None:
        rising = [name for name in ("time_ns", "generated_ns", "packet") if name in schema.names]
        self._writer = pq.ParquetWriter(
            for_arrow(sink),
            schema.with_metadata(header.metadata()),
            compression="zstd",
            use_dictionary=[name for name in schema.names if name not in (*rising, "snr")],
            column_encoding=dict.fromkeys(rising, "DELTA_BINARY_PACKED"),
        )
        self._waiting: list[pa.Table] = []

    def write(self, table: pa.Table) -> None:
        self._waiting.append(table)
        if sum(map(len, self._waiting)) >= ROWS_PER_CHUNK:
            self._flush()

    def close(self) -> None:
        self._flush()
        self._writer.close()

    def _flush(self) -> None:
        if self._waiting:
            self._writer.write_table(pa.concat_tables(self._waiting))
            self._waiting.clear()
