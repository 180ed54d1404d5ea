"""A table, whether a frame, a Parquet file or text holds it."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Protocol

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from simharq_analysis.support.errors import InputError
from simharq_analysis.tables.blocks import TextFile
from simharq_analysis.tables.frames import as_array, with_named_index
from simharq_analysis.tables.layout import Score
from simharq_analysis.tables.parquet import ROWS_PER_CHUNK, for_arrow
from simharq_analysis.tables.text import Part, TextTable


class Table(Protocol):
    headings: list[str]
    has_header: bool
    unit: str
    """What its positions count: line or row."""

    def parts(self, wanted: Sequence[int]) -> Iterator[Part]:
        """The columns at these places, some rows at a time."""


def open_table(
    source: Path | pa.Buffer | pd.DataFrame, score: Score, most_bytes: int | None = None
) -> Table:
    """``most_bytes`` is for text. May raise `OSError`."""
    if isinstance(source, pd.DataFrame):
        return FrameTable(source)
    if isinstance(source, Path) and not is_parquet(source):
        return TextTable(TextFile(source, most_bytes), score)
    return ParquetTable(source)


def is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PAR1" or path.suffix.lower() == ".parquet"


class FrameTable:
    has_header, unit = True, "row"

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = with_named_index(frame)
        self.headings = [str(name) for name in self._frame.columns]

    def parts(self, wanted: Sequence[int]) -> Iterator[Part]:
        arrays, size = [as_array(self._frame.iloc[:, index]) for index in wanted], len(self._frame)
        for first in range(0, size, ROWS_PER_CHUNK):
            rows = range(first + 1, min(first + ROWS_PER_CHUNK, size) + 1)
            yield Part([array.slice(first, ROWS_PER_CHUNK) for array in arrays], rows)


class ParquetTable:
    has_header, unit = True, "row"

    def __init__(self, source: Path | pa.Buffer) -> None:
        self._source = source
        try:
            with pq.ParquetFile(for_arrow(source)) as file:
                self.schema, self.rows = file.schema_arrow, file.metadata.num_rows
        except (pa.ArrowException, OSError, ValueError):
            raise InputError("it is truncated, or not a Parquet file") from None
        self.headings: list[str] = self.schema.names

    def parts(self, wanted: Sequence[int]) -> Iterator[Part]:
        names, first = [self.headings[index] for index in wanted], 1
        try:
            with pq.ParquetFile(for_arrow(self._source), pre_buffer=False) as file:
                # Group by group, or else where a batch ends would depend on the columns' types.
                for group in range(file.num_row_groups):
                    for batch in file.iter_batches(
                        ROWS_PER_CHUNK, [group], list(dict.fromkeys(names)), use_threads=False
                    ):
                        yield Part(
                            [batch[name] for name in names], range(first, first + len(batch))
                        )
                        first += len(batch)
        except (pa.ArrowException, OSError, KeyError) as error:
            raise InputError(f"cannot read {self._source}: it is damaged ({error})") from None
