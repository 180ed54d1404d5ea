"""A sweep table as a figure: one key along the axis, the others as curves and panels."""

import itertools
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simharq.resolving.arguments import argument
from simharq.scenario.values import choice
from simharq.sweeps.curves import add_legend, caption, draw_curves, name_panel
from simharq.sweeps.table import swept_keys
from simharq_analysis.pictures.style import GREY, literal, new_figure, styled
from simharq_analysis.support.errors import InputError

Metric = Literal["pdp", "p_late", "pdv", "eta", "mean_delay_us"]
_MOST_CURVES, MOST_PANELS = 6, 4


@styled
def plot_sweep(
    table: pd.DataFrame, metric: Metric = "pdv", *, x: str | None = None, title: str = ""
) -> Figure:
    """A metric against the swept key ``x``, by default the number with the most values.

    Other keys give curves and then panels; where there are too many, some evenly spread ones.
    """
    name = argument("metric", choice(Metric), metric)
    keys = keys_by_size(table)
    if x is not None and x not in keys:
        raise InputError(f"x: {x!r} was not swept; use one of {', '.join(keys)}")
    x = x or keys[0]
    others = [key for key in swept_keys(table) if key != x and table[key].nunique() > 1]
    by_curve = others[:1]
    for key in others[1:]:
        if len(combinations(table, [*by_curve, key])) <= _MOST_CURVES:
            by_curve.append(key)
    curves = combinations(table, by_curve)
    panels = spread(
        combinations(table, [key for key in others if key not in by_curve]), MOST_PANELS
    )
    figure, grid = panel_grid(panels)
    shown = spread(curves, _MOST_CURVES)
    for axes, panel in zip(grid, panels, strict=True):
        series = {
            index: (caption(curve), rows_at(table, panel | curve))
            for index, curve in enumerate(shown)
        }
        draw_curves(axes, series, x, name)
        name_panel(axes, caption(panel))
    add_legend(figure, 2 if len(by_curve) > 1 or len(panels) == 1 else 3)
    finish_figure(
        figure, title, len(shown) * len(panels), len(combinations(table, others)), "curves"
    )
    return figure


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
    columns = len(panels) if len(panels) <= 3 else 2
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(max(6.4, 3.5 * columns), 1.2 + 2.7 * rows)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(len(panels))]


def finish_figure(figure: Figure, title: str, shown: int, total: int, what: str) -> None:
    if title:
        figure.suptitle(literal(textwrap.fill(title, 75)), fontsize=10)
    if shown < total:
        note = f"{shown} of {total:,} {what}"
        figure.text(0.995, 0.995, note, ha="right", va="top", fontsize=7, color=GREY)
