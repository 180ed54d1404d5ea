"""The rows of a text table. Arrow parses a regular block, and Python any other, line by line."""

import contextlib
import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from simharq_analysis.support.errors import InputError
from simharq_analysis.tables.blocks import LONGEST_LINE, TextFile
from simharq_analysis.tables.layout import SPACES, Score, cells_in, layout_of, single_spaced

_SAMPLED_LINES = 140


class Part(NamedTuple):
    """Some rows of the columns that were asked for."""

    columns: list[pa.Array]
    positions: Sequence[int]


def first_lines(file: TextFile) -> list[str]:
    with contextlib.closing(file.blocks()) as blocks:  # type: ignore[type-var]
        start = next(blocks, b"")
    lines = start.split(b"\n", _SAMPLED_LINES)[:_SAMPLED_LINES]
    _require_text(b"\n".join(lines), 1)
    return [line.decode() for line in lines]


class TextTable:
    unit = "line"

    def __init__(self, file: TextFile, score: Score) -> None:
        self.file, self._layout = file, layout_of(first_lines(file), score)
        self.headings, self.has_header = self._layout.headings, self._layout.has_header
        self._header_lines = self._layout.above[-2:] if self.has_header else []
        self.cut_line: int | None = None
        """The last line's number, once it has been read and if it has no line ending."""

    def parts(self, wanted: Sequence[int]) -> Iterator[Part]:
        first, skipped = 1, len(self._layout.above)
        for block in self.file.blocks():
            if first == 1:
                first, block = 1 + skipped, b"".join(block.split(b"\n", skipped)[skipped:])
            lines = _require_text(block, first)
            if block and not block.endswith(b"\n"):
                self.cut_line = first + lines - 1
            if self._layout.delimiter == SPACES:
                block = single_spaced(block.decode()).encode()
            part = self._at_once(block, range(first, first + lines), wanted)
            part = part or self._line_by_line(block, first, wanted)
            if len(part.positions):
                yield part
            first += lines

    def _at_once(self, block: bytes, lines: range, wanted: Sequence[int]) -> Part | None:
        repeated = (line.encode() for line in self._header_lines if line.strip())
        if block[:1] == b"#" or any(_holds(block, mark) for mark in (b"\n#", b' "', *repeated)):
            return None
        names = [str(index) for index in range(len(self.headings))]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(column_names=names, block_size=2**21),
                pyarrow.csv.ParseOptions(delimiter=self._layout.delimiter),
                pyarrow.csv.ConvertOptions(
                    include_columns=[names[index] for index in dict.fromkeys(wanted)],
                    column_types=dict.fromkeys(names, pa.string()),
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        columns = [table[names[index]].combine_chunks() for index in wanted]
        if len(table) != len(lines) or _has_blank_row(columns):
            return None
        return Part(columns, lines)

    def _line_by_line(self, block: bytes, first: int, wanted: Sequence[int]) -> Part:
        delimiter, width = self._layout.delimiter, len(self.headings)
        named = max(
            (index + 1 for index, name in enumerate(self.headings) if name.strip()), default=0
        )
        headers = [cells_in(line, delimiter) for line in self._header_lines]
        reader = csv.reader(io.StringIO(block.decode()), delimiter=delimiter, skipinitialspace=True)
        rows, numbers = [], []
        try:
            for row in reader:
                number = first + reader.line_num - 1
                if row in headers or not "".join(row).strip() or _is_comment(row, delimiter):
                    continue
                if len(row) < named and number == self.cut_line:
                    raise InputError(f"it is truncated in the middle of line {number}")
                if len(row) > width and "".join(row[width:]).strip():
                    raise InputError(
                        f"line {number} has {len(row)} fields under {width} headings; "
                        "a decimal comma needs quotes, or semicolons between the fields"
                    )
                if delimiter == SPACES and len(row) <= max(wanted) < width - 1:
                    raise InputError(
                        f"line {number} has {len(row)} fields under {width} headings, and spaces "
                        "cannot show which are empty"
                    )
                rows.append(row + [""] * (width - len(row)))
                numbers.append(number)
        except csv.Error as error:
            raise InputError(f"line {first + reader.line_num - 1}: {error}") from None
        return Part([pa.array([row[i] for row in rows], pa.string()) for i in wanted], numbers)


def _holds(block: bytes, mark: bytes) -> bool:
    """A single byte is ruled out far sooner than several."""
    return all(byte in block for byte in set(mark)) and mark in block


def _require_text(block: bytes, first: int) -> int:
    """Gives the number of lines."""
    ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))
    too_long = np.flatnonzero(np.diff(ends, prepend=-1, append=len(block)) >= LONGEST_LINE)
    if too_long.size or b"\0" in block:
        index = too_long[0] if too_long.size else block.count(b"\n", 0, block.index(b"\0"))
        raise InputError(f"line {first + index} is too long, or not text")
    return ends.size + (block[-1:] not in b"\n")


def _has_blank_row(columns: Sequence[pa.Array]) -> bool:
    blank = None
    for column in columns:
        empty = pc.or_(pc.equal(pc.binary_length(column), 0), pc.ascii_is_space(column))
        blank = empty if blank is None else pc.and_(blank, empty)
        if not pc.any(blank).as_py():
            return False
    return True


def _is_comment(row: list[str], delimiter: str) -> bool:
    """A row that starts with a spreadsheet's #DIV/0! or ##### is damaged data, not a comment."""
    damaged = delimiter != SPACES and any(row[1:]) and re.fullmatch(r"#[\w/#]*[!?]?", row[0])
    return row[0].startswith("#") and not damaged
