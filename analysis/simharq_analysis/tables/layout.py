"""What a table's first lines tell: what separates its cells, and which line heads them."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from simharq_analysis.support.durations import fold

Score = Callable[[Sequence[str]], int]
"""How many of some headings mean something to the reader."""
SPACES = " "
_DELIMITERS = ",;\t|" + SPACES
_MOST_TITLE_LINES, _WITNESSES = 100, 20
_NUMBER = re.compile(r"[-+−]?[\d.,]*\d[\d.,:TZ+\- ]*(e[-+]?\d+)?", re.IGNORECASE)
_UNIT = re.compile(r"[(\[]?\s*(ns|us|ms|s|[num]?sec|(nano|micro|milli)?seconds?|db|%)\s*[)\]]?")
_DATE_AND_TIME = r"(?<=\d{4}-\d\d-\d\d) (?=\d\d:\d\d)"


class Layout(NamedTuple):
    delimiter: str
    headings: list[str]
    """The columns' numbers from 1, if the file has no header."""
    has_header: bool
    above: list[str]
    """The lines before the first row."""


def cells_in(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        line = single_spaced(line)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def single_spaced(text: str) -> str:
    """A date and its time stay one cell."""
    if ":" in text:
        text = re.sub(_DATE_AND_TIME, "T", text)
    if "\t" in text or "  " in text:
        text = re.sub(r"[ \t]{2,}|\t", " ", text)
    return text.replace(" \n", "\n").replace("\n ", "\n").strip(" ")


def layout_of(lines: Sequence[str], score: Score) -> Layout:
    found = _by_meaning(lines, score) or _by_shape(lines)
    if found.has_header and len(lines) > len(found.above):
        below = lines[len(found.above)]
        units = cells_in(below, found.delimiter)
        if any(_UNIT.fullmatch(fold(cell)) for cell in units) and not _has_number(units):
            headings = list(found.headings)
            for index, unit in enumerate(units[: len(headings)]):
                if _UNIT.fullmatch(fold(unit)):
                    headings[index] += f" ({unit.strip('()[] ')})"
            return found._replace(headings=headings, above=[*found.above, below])
    return found


def _headings_in(line: str, delimiter: str) -> list[str]:
    line = re.sub(r"^\s*(#+|%|//)\s*(?=\w)", "", line)
    if delimiter == SPACES:
        line = re.sub(r"[ \t]+(?=[(\[])", "", line)
    return cells_in(line, delimiter)


def _by_meaning(lines: Sequence[str], score: Score) -> Layout | None:
    """The line that names the most columns. A title may name some, but fits no row."""
    best, found = (0, False), None
    for place, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            headings = _headings_in(line, delimiter)
            if delimiter == SPACES and any(mark in line for mark in ",;|"):
                continue
            if (named := score(headings)) and not _is_row(headings):
                fits = _usual_width(lines[place + 1 :], delimiter)[0] == len(headings)
                if (named, fits) > best and (fits or named > 1):
                    best = named, fits
                    found = Layout(delimiter, headings, True, list(lines[: place + 1]))
    return found


def _by_shape(lines: Sequence[str]) -> Layout:
    """The rows are the lines with numbers in them, and a header is a line above them without."""

    def regularity(delimiter: str) -> tuple[bool, int]:
        width, share = _usual_width(lines[-_WITNESSES:], delimiter)
        return width > 1, share

    # A comma comes last, as it may be a decimal mark.
    delimiter = max((*_DELIMITERS[1:-1], ",", SPACES), key=regularity)
    width = _usual_width(lines[-_WITNESSES:], delimiter)[0]
    rows = [[] if line.startswith("#") else cells_in(line, delimiter) for line in lines]
    first = next((n for n, row in enumerate(rows) if len(row) == width and _has_number(row)), 0)
    for place in range(min(first, len(lines)))[::-1]:
        headings = _headings_in(lines[place], delimiter)
        if len(headings) == width and not all(_UNIT.fullmatch(fold(cell)) for cell in headings):
            return Layout(delimiter, headings, True, list(lines[: place + 1]))
    if lines and not any(map(_has_number, rows)):
        return Layout(delimiter, rows[0], True, list(lines[:1]))
    return Layout(delimiter, [str(n + 1) for n in range(width)], False, list(lines[:first]))


def _usual_width(lines: Sequence[str], delimiter: str) -> tuple[int, int]:
    """And how many of the first lines have it."""
    rows = [line for line in lines[: 2 * _WITNESSES] if line.strip() and not line.startswith("#")]
    widths = Counter(len(cells_in(line, delimiter)) for line in rows[:_WITNESSES])
    return widths.most_common(1)[0] if widths else (0, 0)


def _has_number(cells: Sequence[str]) -> bool:
    return any(_NUMBER.fullmatch(cell.strip()) for cell in cells)


def _is_row(cells: Sequence[str]) -> bool:
    return 3 * sum(bool(_NUMBER.fullmatch(cell.strip())) for cell in cells) > len(cells)
