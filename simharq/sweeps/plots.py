"""A sweep table as a figure: one key along the axis, the others as curves and panels."""

import itertools
import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from simharq.resolving.arguments import argument
from simharq.scenario.values import choice
from simharq.sweeps.curves import caption, draw_curves, legend_entries, name_panel
from simharq.sweeps.stored import table_from
from simharq.sweeps.table import swept_keys
from simharq_analysis.pictures.style import (
    COLUMN_INCHES,
    Panel,
    Style,
    literal,
    log_scale,
    new_figure,
    panel,
)
from simharq_analysis.support.errors import InputError
from simharq_analysis.support.files import PathLike

Metric = Literal["pdp", "p_late", "pdv", "eta", "mean_delay_us"]
Values = dict[str, Any]
_MOST_CURVES, MOST_PANELS = 6, 4


class Layout(NamedTuple):
    x: str
    curves: list[Values]
    panels: list[Values]
    total: int
    """Of curves, shown or not."""

    @property
    def remark(self) -> str:
        return left_out(len(self.curves) * len(self.panels), self.total, "curves")


def plot_sweep(
    table: pd.DataFrame | PathLike,
    metric: Metric = "pdv",
    *,
    x: str | None = None,
    title: str = "",
    ax: Axes | None = None,
    style: Style = None,
) -> Figure:
    """A metric of a sweep's table or folder against ``x``, by default the number with most values.

    Other keys give curves and then panels; where there are too many, some evenly spread ones.
    ``ax`` takes a plot of one panel, and ``style="ieee"`` makes it one column wide.
    """
    name = argument("metric", choice(Metric), metric)
    table = table_from(table)
    layout = layout_of(table, x)
    with framed(layout.panels, ax, style, title) as (frame, grid):
        for axes, values in zip(grid, layout.panels, strict=True):
            draw_panel(axes, rows_at(table, values), layout, name)
        share_scale(grid)
        show_legend(frame, legend_entries(grid), layout.remark)
    return frame.figure


def layout_of(table: pd.DataFrame, x: str | None) -> Layout:
    keys = keys_by_size(table)
    if x is not None and x not in keys:
        raise InputError(f"x: {x!r} was not swept; use one of {', '.join(keys)}")
    x = x or keys[0]
    others = [key for key in swept_keys(table) if key != x and table[key].nunique() > 1]
    by_curve = others[:1]
    for key in others[1:]:
        if len(combinations(table, [*by_curve, key])) <= _MOST_CURVES:
            by_curve.append(key)
    by_panel = [key for key in others if key not in by_curve]
    return Layout(
        x,
        spread(combinations(table, by_curve), _MOST_CURVES),
        spread(combinations(table, by_panel), MOST_PANELS),
        len(combinations(table, others)),
    )


def draw_panel(axes: Axes, rows: pd.DataFrame, layout: Layout, metric: str) -> None:
    series = [(caption(curve), rows_at(rows, curve)) for curve in layout.curves]
    draw_curves(axes, dict(enumerate(series)), layout.x, metric)


def share_scale(grid: Sequence[Axes]) -> None:
    """Panels that are in one unit and on one kind of scale get one range."""
    if len(grid) < 2 or len({(axes.get_ylabel(), axes.get_yscale()) for axes in grid}) > 1:
        return
    lows, highs = zip(*(axes.get_ylim() for axes in grid), strict=True)
    for axes in grid:
        axes.set_ylim(min(lows), max(highs))
        if axes.get_yscale() == "log":
            log_scale(axes)


def keys_by_size(table: pd.DataFrame) -> list[str]:
    """Numbers first, and among them those with the most values."""
    if not swept_keys(table) or table.empty:
        raise InputError("the table has no swept key; pass a result of `sweep`")
    is_number = pd.api.types.is_numeric_dtype
    return sorted(
        swept_keys(table),
        key=lambda key: (
            table[key].nunique() < 2,
            not is_number(table[key]),
            -table[key].nunique(),
        ),
    )


def combinations(table: pd.DataFrame, keys: Sequence[str]) -> list[dict[str, Any]]:
    values = [table[key].drop_duplicates().tolist() for key in keys]
    return [dict(zip(keys, row, strict=True)) for row in itertools.product(*values)]


def spread(entries: list[dict[str, Any]], most: int) -> list[dict[str, Any]]:
    picks = np.linspace(0, len(entries) - 1, min(most, len(entries))).round().astype(int)
    return [entries[index] for index in picks]


def rows_at(table: pd.DataFrame, values: Mapping[str, Any]) -> pd.DataFrame:
    for key, value in values.items():
        table = table[table[key] == value]
    return table


def panel_grid(panels: Sequence[object]) -> tuple[Figure, list[Any]]:
    rows, columns, size = _shape(len(panels))
    figure = new_figure(*size)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(len(panels))]


def _shape(panels: int) -> tuple[int, int, tuple[float, float]]:
    columns = panels if panels <= 3 else 2
    rows = math.ceil(panels / columns)
    return rows, columns, (max(6.4, 3.5 * columns), 1.2 + 2.7 * rows)


@contextmanager
def framed(
    panels: Sequence[Values], ax: Axes | None, style: Style, title: str
) -> Iterator[tuple[Panel, list[Axes]]]:
    """Axes for each panel, under their headings. In a paper's column they are stacked."""
    if ax is not None and len(panels) > 1:
        raise InputError(
            f"ax: this plot needs a panel for each value of {' and '.join(panels[0])}; "
            "pass the rows of one value, or leave out ax"
        )
    rows, columns, size = _shape(len(panels))
    with panel(ax, style, size) as frame:
        figure, grid = frame.figure, [frame.axes]
        if len(panels) > 1:
            if frame.is_narrow:
                rows, columns = len(panels), 1
                figure.set_size_inches(COLUMN_INCHES, 0.5 + 2.1 * rows)
            frame.axes.remove()
            grid = list(figure.subplots(rows, columns).flat)
            for axes, values in zip(grid, panels, strict=True):
                name_panel(axes, caption(values))
        if title and frame.is_own:
            lines = textwrap.fill(title, 55 if frame.is_narrow else 75)
            figure.suptitle(literal(lines), fontsize=8 if frame.is_narrow else 10)
        elif title:
            name_panel(frame.axes, literal(title))
        yield frame, grid


def left_out(shown: int, total: int, what: str) -> str:
    return f"{shown} of {total:,} {what} are shown" if shown < total else ""


def show_legend(frame: Panel, entries: Mapping[str, Any], remark: str = "") -> None:
    entries = {**entries, **({remark: Line2D([], [], linestyle="")} if remark else {})}
    if entries:
        frame.legend(list(entries.values()), list(entries))
