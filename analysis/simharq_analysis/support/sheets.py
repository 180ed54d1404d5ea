"""Results as small tables of plain text, which a terminal or a notebook can then dress."""

import html
import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass

from simharq_analysis.support.spelling import legible


@dataclass(frozen=True)
class Sheet:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""

    def text(self, stream: object = None) -> str:
        """In characters that ``stream`` can write, if one is given."""
        rows = [self.columns, *self.rows] if any(self.columns) else self.rows
        lines = [[legible(cell, stream) for cell in row] for row in rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        padded = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return legible("\n".join(line for line in (self.title, *padded, self.note) if line), stream)

    def html(self) -> str:
        def row(tag: str, cells: Sequence[str]) -> str:
            inner = (
                f'<{tag} style="text-align:left">{html.escape(cell)}</{tag}>' for cell in cells
            )
            return f"<tr>{''.join(inner)}</tr>"

        body = "".join(row("td", cells) for cells in self.rows)
        return (
            f"<p><strong>{html.escape(self.title)}</strong></p>"
            f"<table>{row('th', self.columns)}{body}</table><p>{html.escape(self.note)}</p>"
        )


class Displayed:
    """A result that prints as tables."""

    def _sheets(self) -> list[Sheet]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n\n".join(sheet.text(sys.stdout) for sheet in self._sheets())

    def _repr_html_(self) -> str:
        return "".join(sheet.html() for sheet in self._sheets())


def figures(value: float | None, digits: int = 5) -> str:
    return "–" if value is None or math.isnan(value) else f"{value:.{digits}g}"


def span(interval: tuple[float, float | None] | None) -> str:
    if interval is None:
        return "–"
    return f"{figures(interval[0])} to {'∞' if interval[1] is None else figures(interval[1])}"


def bracketed(values: Sequence[object]) -> str:
    return f"[{', '.join(map(str, values))}]"
