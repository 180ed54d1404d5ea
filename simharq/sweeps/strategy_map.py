"""Which strategy has the lowest PDV, over two swept numbers."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from simharq.strategies import STRATEGIES
from simharq.sweeps import plots
from simharq.sweeps.curves import axis_label, caption, unit_of
from simharq.sweeps.stored import table_from
from simharq_analysis.pictures.style import Style
from simharq_analysis.support.errors import InputError
from simharq_analysis.support.files import PathLike

Looks = dict[str, dict[str, Any]]

STRATEGY = "protocol.strategy"
_UNDECIDED = "equal, or too close to call"
_FILLS = (
    ("#f6d9c2", "////"), ("#4f97c4", ""), ("#b5dcc8", "...."),
    ("#d9c2e6", "xxxx"), ("#eee3a1", "----"), ("#999999", "||||"),
)  # fmt: skip


def map_keys(table: pd.DataFrame) -> list[str]:
    """The two keys of the map, or none if the table does not make one."""
    numbers = [
        key
        for key in plots.keys_by_size(table)
        if pd.api.types.is_numeric_dtype(table[key]) and table[key].nunique() > 1
    ]
    compares = STRATEGY in table and table[STRATEGY].nunique() > 1
    return [key for key in table.columns if key in numbers[:2]] if compares and numbers[1:] else []


def plot_strategy_map(
    table: pd.DataFrame | PathLike, *, title: str = "", ax: Axes | None = None, style: Style = None
) -> Figure:
    """For a sweep of ``protocol.strategy`` and two numbers: the strategy of lowest PDV.

    It goes by the exact PDV; without one, a strategy wins only if its interval is clear.
    ``ax`` takes a single map, and ``style="ieee"`` makes the figure one column wide.
    """
    table = table_from(table)
    if not map_keys(table):
        raise InputError(f"a strategy map needs a sweep of {STRATEGY} and of two numeric keys")
    panels, remark = map_panels(table)
    with plots.framed(panels, ax, style, title) as (frame, grid):
        entries: dict[str, Patch] = {}
        for axes, values in zip(grid, panels, strict=True):
            entries |= draw_map(axes, table, values)
        plots.show_legend(frame, entries, remark)
    return frame.figure


def map_panels(table: pd.DataFrame) -> tuple[list[plots.Values], str]:
    """The values that each map holds fixed, and a remark if there are too many to draw."""
    drawn = (*map_keys(table), STRATEGY)
    others = [key for key in plots.keys_by_size(table) if key not in drawn]
    every = plots.combinations(table, [key for key in others if table[key].nunique() > 1])
    panels = plots.spread(every, plots.MOST_PANELS)
    return panels, plots.left_out(len(panels), len(every), "maps")


def draw_map(axes: Axes, table: pd.DataFrame, values: plots.Values) -> dict[str, Patch]:
    """Returns the entries of its legend."""
    (x, y), looks = map_keys(table), _looks(table)
    winners = _draw_cells(axes, plots.rows_at(table, values), x, y, looks)
    return {
        name if name == _UNDECIDED else f"lowest PDV: {caption({STRATEGY: name})}": Patch(
            edgecolor="#777777", linewidth=0.5, **look
        )
        for name, look in looks.items()
        if name in winners
    }


def _looks(table: pd.DataFrame) -> Looks:
    """A built-in strategy looks the same in every map."""
    names = dict.fromkeys([*STRATEGIES, *table[STRATEGY]])
    fills = [*zip(names, itertools.cycle(_FILLS)), (_UNDECIDED, ("white", ""))]
    return {name: {"facecolor": colour, "hatch": hatch} for name, (colour, hatch) in fills}


def _draw_cells(axes: Axes, rows: pd.DataFrame, x: str, y: str, looks: Looks) -> set[str]:
    units = {key: unit_of(key, rows[key]) for key in (x, y)}
    rows = rows.assign(**{key: rows[key] / unit.us for key, unit in units.items()})
    spans = {key: _spans(rows[key]) for key in (x, y)}
    cells: dict[str, list[Rectangle]] = {}
    for (across, up), rivals in rows.groupby([x, y]):
        (left, width), (bottom, height) = spans[x][across], spans[y][up]
        cells.setdefault(_winner(rivals), []).append(Rectangle((left, bottom), width, height))
    for name, rectangles in cells.items():
        axes.add_collection(
            PatchCollection(rectangles, edgecolor="#777777", linewidth=0, **looks[name])
        )
    axes.margins(0)
    axes.autoscale_view()
    axes.grid(visible=False)
    axes.set(xlabel=axis_label(x, units[x]), ylabel=axis_label(y, units[y]))
    return set(cells)


def _spans(column: "pd.Series[float]") -> dict[object, tuple[float, float]]:
    """Each value's cell, which reaches halfway to its neighbours."""
    values = np.unique(column)
    padded = np.concatenate([[2 * values[0] - values[1]], values, [2 * values[-1] - values[-2]]])
    edges = (padded[1:] + padded[:-1]) / 2
    return dict(zip(values.tolist(), zip(edges, np.diff(edges), strict=False), strict=True))


def _winner(rivals: pd.DataFrame) -> str:
    rivals = rivals.drop_duplicates(STRATEGY)
    low = high = rivals["theory_pdv"].to_numpy(float)
    if np.isnan(low).any() and "pdv" in rivals:
        low, high = (rivals[f"pdv_ci_{end}"].to_numpy(float) for end in ("low", "high"))
    best = int(high.argmin())
    clear = (high[best] * (1 + 1e-9) < np.delete(low, best)).all()
    return str(rivals[STRATEGY].iloc[best]) if clear else _UNDECIDED
