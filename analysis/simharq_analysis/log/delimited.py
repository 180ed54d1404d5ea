"""Event logs in CSV, as testbeds and spreadsheets write them."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

import pyarrow as pa

from simharq_analysis.log.columns import event_columns, standard_events
from simharq_analysis.log.schema import (
    EVENT_SCHEMA,
    HEADER_KEY,
    Header,
    check_version,
    header_in_column,
    parse_header,
)
from simharq_analysis.support.errors import InputError, warn
from simharq_analysis.support.text import GUESSED_ENCODING, candidate_encodings
from simharq_analysis.tables.cells import Origin, column_name
from simharq_analysis.tables.doubts import Doubts
from simharq_analysis.tables.parquet import ROWS_PER_CHUNK

ROWS_KEY = "simharq_rows"
MOST_BYTES = 2**31
_LONGEST_LINE = 2**17
_MOST_TITLE_LINES = 100
_DELIMITERS = ",;\t|"


def read_delimited(path: Path) -> tuple[Header, list[pa.Table]]:
    if path.stat().st_size > MOST_BYTES:
        raise InputError(
            f"it is above the size limit of {MOST_BYTES >> 30} GiB for CSV; use Parquet"
        )
    with path.open("rb") as file:
        start = file.read(200)
    if start.startswith(b"PK\3\4"):
        raise InputError("it is a workbook or an archive; save the sheet as CSV")
    for encoding in candidate_encodings(start):
        try:
            with path.open(encoding=encoding) as text:
                header, chunks = _Reader(text).read()
        except UnicodeError:
            continue
        if encoding == GUESSED_ENCODING:
            _warn_of_guessed_letters(chunks)
        return header, chunks
    raise InputError("it is truncated, or not text in UTF-8, UTF-16 or Windows-1252")


def _warn_of_guessed_letters(chunks: list[pa.Table]) -> None:
    """Reasons are the only text that is kept, and any code page passes for Windows-1252."""
    reasons = (reason for chunk in chunks for reason in chunk["reason"].unique().to_pylist())
    if guessed := next((reason for reason in reasons if reason and not reason.isascii()), None):
        warn(
            "the log is not UTF-8, so it was read as Windows-1252; if the reason "
            f"{guessed!r:.60} looks garbled, save it as UTF-8"
        )


def _is_comment(row: list[str]) -> bool:
    """A row that starts with a spreadsheet's #DIV/0! or ##### is damaged data, not a comment."""
    damaged = any(row[1:]) and re.fullmatch(r"#[\w/#]*[!?]?", row[0])
    return row[0].startswith("#") and not damaged


class _Reader:
    def __init__(self, text: TextIO) -> None:
        self._text = text
        self._line_number, self._line = 0, ""
        self._notes: dict[str, str] = {}
        self._doubts = Doubts()

    def read(self) -> tuple[Header, list[pa.Table]]:
        lines = self._lines()
        try:
            delimiter, headings = self._find_headings(lines)
            rows = self._rows(
                csv.reader(lines, delimiter=delimiter, skipinitialspace=True), headings
            )
            columns, chunks = event_columns(headings), []
            while batch := list(itertools.islice(rows, ROWS_PER_CHUNK // 2)):
                cells = {
                    name: pa.array([row[index] for _, row in batch], pa.string())
                    for name, index in columns.items()
                }
                chunks.append(self._standardize(cells, [number for number, _ in batch]))
        except csv.Error as error:
            raise InputError(f"line {self._line_number}: {error}") from None
        promised, found = self._notes.get(ROWS_KEY, ""), sum(map(len, chunks))
        if promised.isdecimal() and len(promised) < 19 and found < int(promised):
            raise InputError(
                f"it is truncated: {found:,} of its {int(promised):,} rows are left; "
                f"if you removed the others, remove the column {ROWS_KEY} too"
            )
        self._doubts.settle()
        exported = HEADER_KEY in map(column_name, headings)
        if [name for name in headings if name] == EVENT_SCHEMA.names:
            warn(
                "this looks like a simharq log that has lost its header, so any warm-up is "
                "counted; `analyze --export-csv` writes CSV that keeps it"
            )
        text = header_in_column([self._notes.get(HEADER_KEY)]) if exported else None
        return parse_header(text), chunks

    def _lines(self) -> Iterator[str]:
        while line := self._text.readline(_LONGEST_LINE):
            self._line_number, self._line = self._line_number + 1, line
            if len(line) == _LONGEST_LINE or "\0" in line:
                raise InputError(f"line {self._line_number} is too long, or not text")
            yield line

    def _find_headings(self, lines: Iterator[str]) -> tuple[str, list[str]]:
        """The first line that names the columns; if none does in full, the closest one."""
        best = (0, ",", [""])
        for line in itertools.islice(lines, _MOST_TITLE_LINES):
            for delimiter in _DELIMITERS:
                headings = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
                names = {column_name(heading).partition("_")[0] for heading in headings}
                score = len(names & {"time", "packet", "event"})
                if score > best[0]:
                    best = (score, delimiter, headings)
            if best[0] == 3:
                break
        return best[1:]

    def _rows(
        self, rows: Iterable[list[str]], headings: list[str]
    ) -> Iterator[tuple[int, list[str]]]:
        names = [column_name(heading) for heading in headings]
        noted = [
            (i, n) for i, n in enumerate(names) if n in (HEADER_KEY, ROWS_KEY, "format_version")
        ]
        named = max(index for index, name in enumerate(names) if name) + 1
        for row in rows:
            if row == headings or not "".join(row).strip() or _is_comment(row):
                continue
            if len(row) < named and not self._line.endswith("\n"):
                raise InputError(f"it is truncated in the middle of line {self._line_number}")
            if len(row) > len(names) and "".join(row[len(names) :]).strip():
                raise InputError(
                    f"line {self._line_number} has {len(row)} fields under {len(names)} headings; "
                    "a decimal comma needs quotes, or semicolons between the fields"
                )
            row += [""] * (len(names) - len(row))
            for index, name in noted:
                if row[index].strip() and name not in self._notes:
                    self._note(name, row[index].strip())
            yield self._line_number, row

    def _note(self, name: str, value: str) -> None:
        self._notes[name] = value
        # Before the rows are judged: a newer format may have other events.
        if name == HEADER_KEY:
            parse_header(value)
        elif name != ROWS_KEY:
            check_version(value)

    def _standardize(self, cells: dict[str, pa.Array], numbers: list[int]) -> pa.Table:
        try:
            return standard_events(cells, Origin("line", numbers, self._doubts))
        except InputError as error:
            in_last_line = str(error).startswith(f"line {self._line_number}:")
            if in_last_line and not self._line.endswith("\n"):
                raise InputError(f"it seems truncated: {error}") from None
            raise
