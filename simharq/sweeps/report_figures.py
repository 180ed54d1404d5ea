"""Which figures of a sweep say something. Each panel is a picture, so that a page can flow."""

import base64
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simharq.sweeps import plots
from simharq.sweeps.curves import caption, legend_entries, name_panel
from simharq.sweeps.strategy_map import draw_map, map_keys, map_panels
from simharq.sweeps.table import swept_keys
from simharq_analysis.pictures.style import panel, render

_NAMES = {"pdv": "The PDV", "pdp": "The PDP", "eta": "η", "mean_delay_us": "The mean delay"}
_SIZE = (4.9, 3.5)
_VISIBLE = 0.01
"""The least change that is worth a figure, as a share of the value."""


class Shown(NamedTuple):
    heading: str
    picture: str
    """SVG, in base64."""


def figures_of(table: pd.DataFrame) -> tuple[list[Shown], list[str]]:
    """The figures, and for each that is left out, why."""
    shown, remarks = list(_maps(table)), []
    keys = plots.keys_by_size(table)
    # Two values of a lesser key make no curve.
    axes = [keys[0], *(key for key in keys[1:] if table[key].nunique() > 2)]
    for metric, name in _NAMES.items():
        if not table.filter([metric, f"theory_{metric}"]).notna().to_numpy().any():
            continue
        x = next((key for key in axes if _changes(table, metric, key)), None)
        # The PDV is what was asked for, so bounds and small differences count too.
        if x is None and metric == "pdv" and not _is_constant(table):
            x = keys[0]
        if metric == "pdp" and _is_all_drops(table):
            remarks.append(f"The PDP is not drawn: it is within {_VISIBLE:.0%} of the PDV.")
        elif x is None:
            remarks.append(f"{name} is not drawn: {_why_not(table, metric, axes)}.")
        else:
            shown += _curves(table, metric, x)
    return shown, remarks


def _changes(table: pd.DataFrame, metric: str, x: str, share: float = _VISIBLE) -> bool:
    """Whether some curve along ``x`` moves visibly, and by more than its error bars."""
    exact = table[f"theory_{metric}"]
    low, high = (exact.fillna(table.get(f"{metric}_ci_{end}", exact)) for end in ("low", "high"))
    others = [table[key] for key in swept_keys(table) if key != x]
    curve = others or [pd.Series(0, table.index)]
    return bool((low.groupby(curve).max() > (1 + share) * high.groupby(curve).min()).any())


def _is_idle(table: pd.DataFrame, metric: str, key: str) -> bool:
    """Whether the curves for all values of the key would lie on each other."""
    rest = [other for other in swept_keys(table) if other != key]
    drawn = table.filter([metric, f"theory_{metric}"]).fillna(-1)
    curves = drawn.groupby([table[other] for other in rest])
    return table[key].nunique() > 1 and np.allclose(curves.min(), curves.max(), 1e-9, 0)


def _is_constant(table: pd.DataFrame) -> bool:
    exact = table["theory_pdv"]
    return bool(exact.notna().all() and np.allclose(exact, exact.iloc[0], 1e-9, 0))


def _is_all_drops(table: pd.DataFrame) -> bool:
    pdp, pdv = (
        table[f"theory_{name}"].fillna(table.get(name, table[f"theory_{name}"])).dropna()
        for name in ("pdp", "pdv")
    )
    return bool(pdv.le((1 + _VISIBLE) * pdp).all())


def _why_not(table: pd.DataFrame, metric: str, keys: Sequence[str]) -> str:
    exact, along = table[f"theory_{metric}"], " or ".join(keys)
    if exact.isna().any():
        return f"it changes with {along} by no more than its 95% intervals, or {_VISIBLE:.0%}"
    if len(table) == 1:
        return "there is one point"
    moves = any(_changes(table, metric, key, 1e-9) for key in keys)
    return (
        f"it changes with {along} by under {_VISIBLE:.0%}"
        if moves
        else f"its exact value is the same for every {along}"
    )


def _maps(table: pd.DataFrame) -> Iterator[Shown]:
    # Two values a side would paint far more ground than was looked at.
    if min((table[key].nunique() for key in map_keys(table)), default=0) > 2:
        panels, remark = map_panels(table)
        heading = "The strategy with the lowest PDV"
        yield from _pictures(heading, remark, panels, lambda axes, at: draw_map(axes, table, at))


def _curves(table: pd.DataFrame, metric: str, x: str) -> list[Shown]:
    idle = [key for key in swept_keys(table) if key != x and _is_idle(table, metric, key)]
    table = plots.rows_at(table, {key: table[key].iloc[0] for key in idle})
    layout = plots.layout_of(table, x)

    def draw(axes: Axes, values: plots.Values) -> Mapping[str, Any]:
        plots.draw_panel(axes, plots.rows_at(table, values), layout, metric)
        return legend_entries([axes])

    heading = f"{_NAMES[metric]} against {x}"
    heading += f", for any {' and '.join(idle)}" if idle else ""
    return _pictures(heading, layout.remark, layout.panels, draw)


def _pictures(
    heading: str,
    remark: str,
    panels: Sequence[plots.Values],
    draw: Callable[[Axes, plots.Values], Mapping[str, Any]],
) -> list[Shown]:
    frames = []
    for values in panels:
        with panel(None, None, _SIZE) as frame:
            plots.show_legend(frame, draw(frame.axes, values), remark)
            name_panel(frame.axes, caption(values))
        frames.append(frame)
    plots.share_scale([frame.axes for frame in frames])
    return [
        Shown(heading, base64.b64encode(render(frame.figure, "svg")).decode()) for frame in frames
    ]
