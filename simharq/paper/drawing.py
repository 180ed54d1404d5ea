"""The layouts of the figures."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from simharq.running.result import Result
from simharq.sweeps.curves import add_legend, caption, draw_curves, name_panel
from simharq.sweeps.plots import combinations, panel_grid, rows_at
from simharq_analysis.pictures.delays import draw_profile
from simharq_analysis.pictures.style import new_figure, styled


@styled
def curves(
    panels: Sequence[tuple[str, pd.DataFrame, str]], x: str, by_curve: Sequence[str], title: str
) -> Figure:
    """Each panel is a heading, its rows and its metric."""
    figure, grid = panel_grid(panels)
    for axes, (heading, rows, metric) in zip(grid, panels, strict=True):
        series = [(caption(curve), rows_at(rows, curve)) for curve in combinations(rows, by_curve)]
        draw_curves(axes, dict(enumerate(series)), x, metric)
        name_panel(axes, heading)
    figure.suptitle(title, fontsize=10)
    add_legend(figure, 2 if len(by_curve) > 1 else 3)
    return figure


@styled
def list_sizes(table: pd.DataFrame, title: str) -> Figure:
    counted = table.rename(columns={"candidates": "theory_size"})
    panels = [(f"{hops} hops", rows, "size") for hops, rows in counted.groupby("hops")]
    figure = curves(panels, "protocol.q_sum", ["curve"], title)
    for axes in figure.axes:
        # Linear below 1, so that an empty list has a place.
        axes.set_yscale("symlog", linthresh=1, linscale=0.4)
        axes.set(ylim=(0, 2 * table["candidates"].max()), ylabel="Candidate vectors")
        axes.yaxis.set_major_formatter(ScalarFormatter())
        axes.yaxis.set_minor_formatter(NullFormatter())
    return figure


@styled
def profiles(results: Mapping[tuple[str, float], Result], title: str) -> Figure:
    figure = new_figure(9.6, 6)
    grid = figure.subplots(2, len(results) // 2).ravel()
    for axes, ((strategy, alpha), result) in zip(grid, results.items(), strict=True):
        draw_profile(axes, result.metrics, result.exact.delay_profile if result.exact else None)
        name_panel(axes, f"{strategy}, α = {alpha:g}")
    figure.suptitle(title, fontsize=10)
    handles, names = grid[-1].get_legend_handles_labels()
    figure.legend(handles, names, loc="outside lower center", ncols=4)
    return figure
