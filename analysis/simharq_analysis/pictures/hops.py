"""Each hop's drops, attempts and load as a picture."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from simharq_analysis.pictures.style import BLUE, GREY, Panel, literal, log_scale, series_style
from simharq_analysis.support.errors import InputError


def draw_hops(
    panel: Panel, drops: pd.DataFrame, attempts: pd.DataFrame, load: pd.DataFrame
) -> None:
    """A row of the panel for each of the three that is known."""
    drops = drops[drops["hop"].notna() & (drops["probability"] > 0)]
    known: list[tuple[Callable[[Axes, pd.DataFrame], None], pd.DataFrame]] = [
        (draw, table)
        for draw, table in ((_drops, drops), (_attempts, attempts), (_load, load))
        if len(table)
    ]
    hops = np.concatenate([table["hop"].to_numpy(float) for _, table in known])
    rows = _rows(panel, len(known))
    for axes, (draw, table) in zip(rows, known, strict=True):
        draw(axes, table)
        axes.set_xlim(min(hops.min(), 1) - 0.6, hops.max() + 0.6)
        axes.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
        axes.tick_params(labelbottom=axes is rows[-1])
        axes.grid(False, axis="x")
    rows[-1].set_xticks([tick for tick in rows[-1].get_xticks() if 1 <= tick <= hops.max()])
    rows[-1].set_xlabel("Hop" if len(drops) else "Hop (no drop was seen on any)")
    panel.figure.align_ylabels(rows)


def _rows(panel: Panel, count: int) -> list[Axes]:
    place = panel.axes.get_subplotspec()
    if count == 1:
        return [panel.axes]
    if place is None:
        raise InputError("ax: the plot of hops has several rows, so give axes from subplots()")
    if panel.is_own:
        panel.figure.set_figheight(panel.figure.get_figheight() * (0.55 + 0.25 * count))
    grid = place.subgridspec(count, 1)
    panel.axes.set_subplotspec(grid[0])
    below = (panel.axes.figure.add_subplot(grid[row], sharex=panel.axes) for row in range(1, count))
    return [panel.axes, *below]


def _drops(axes: Axes, drops: pd.DataFrame) -> None:
    reasons = drops.fillna({"reason": "unknown"}).groupby("reason", observed=True)
    for index, (reason, rows) in enumerate(reasons):
        look: dict[str, Any] = series_style(index) | {
            "linestyle": "",
            "label": f"dropped: {literal(reason)}",
        }
        axes.plot(rows["hop"].to_numpy(float), rows["probability"], **look)
    axes.set_ylim(drops["probability"].min() / 3, drops["probability"].max() * 3)
    log_scale(axes, most=1)
    axes.set_ylabel("Share dropped")


def _attempts(axes: Axes, attempts: pd.DataFrame) -> None:
    tried = attempts.groupby("hop")["tried"]
    means = tried.sum() / tried.max()
    axes.bar(means.index, means, 0.62, color=BLUE)
    axes.set_ylabel("Mean attempts")


def _load(axes: Axes, load: pd.DataFrame) -> None:
    axes.bar(load["hop"], load["utilisation"], 0.62, color=GREY)
    axes.set(ylim=(0, max(1, load["utilisation"].max())), ylabel="Utilisation")
