"""The layouts of the figures. Panels that are compared have one scale."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from simharq.running.result import Result
from simharq.sweeps.curves import add_legend, caption, draw_curves
from simharq.sweeps.plots import combinations, panel_grid, rows_at
from simharq_analysis.pictures.delays import draw_profile
from simharq_analysis.pictures.style import RED, log_scale, new_figure, styled
from simharq_analysis.support.sheets import bracketed

_Q_SUM, _SNR, _STRATEGY = "protocol.q_sum", "network.snr_db", "protocol.strategy"
Panel = tuple[str, Mapping[str, pd.DataFrame], str]
"""A heading, the rows of each curve by its name, and the metric."""
ByStrategy = Mapping[str, Mapping[float, pd.DataFrame]]


@styled
def list_sizes(table: pd.DataFrame, snr_db: float) -> Figure:
    counted = table.rename(columns={"candidates": "theory_size"})
    panels = [
        (f"{hops} hops, {snr_db:g} dB", _by_curve(rows), "size")
        for hops, rows in counted.groupby("hops")
    ]
    figure = _curves(panels, _Q_SUM)
    for axes in figure.axes:
        # Linear below 1, so that an empty list has a place.
        axes.set_yscale("symlog", linthresh=1, linscale=0.4)
        axes.set(ylim=(-0.3, 2 * table["candidates"].max()), ylabel="Candidate vectors")
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.yaxis.set_minor_locator(NullLocator())
    add_legend(figure, 3)
    return figure


@styled
def drops(table: pd.DataFrame) -> Figure:
    """A row of panels for each SNR."""
    parts = {
        f"{at['hops']} hops, {at[_SNR]:g} dB": rows_at(table, at)
        for at in combinations(table, [_SNR, "hops"])
    }
    figure = _curves([(name, _by_curve(rows), "pdp") for name, rows in parts.items()], _Q_SUM)
    for axes, rows in zip(figure.axes, parts.values(), strict=True):
        if "high_snr_pdp" in rows:
            form = rows[rows["high_snr_pdp"] > 0]
            axes.plot(
                form[_Q_SUM], form["high_snr_pdp"], label="the least high-SNR PDP itself",
                gid="key", color="#bbbbbb", linewidth=4, zorder=1.9,
            )  # fmt: skip
            ends = [*axes.get_ylim(), *form["high_snr_pdp"] / 1.1, *form["high_snr_pdp"] * 1.1]
            axes.set_ylim(min(ends), max(ends))
    _one_scale_a_row(figure)
    add_legend(figure, 3 if "high_snr_pdp" in table else 2)
    return figure


@styled
def delays(curves: ByStrategy) -> Figure:
    """A curve for each SNR."""
    panels = [
        (strategy, {caption({_SNR: snr_db}): rows for snr_db, rows in by_snr.items()}, metric)
        for metric in ("mean_delay_us", "eta")
        for strategy, by_snr in curves.items()
    ]
    figure = _curves(panels, "timing.nack")
    for above, below, by_snr in zip(figure.axes[:2], figure.axes[2:], curves.values(), strict=True):
        rows = pd.concat(by_snr.values())
        deadline = rows["deadline_us"].iloc[0]
        above.axhline(deadline, color="black", linewidth=2)
        above.annotate(
            f"deadline, {deadline:g} µs", (0.02, deadline), (0, 3),
            xycoords=above.get_yaxis_transform(), textcoords="offset points", va="bottom",
        )  # fmt: skip
        low, high = above.get_ylim()
        above.set_ylim(low - 0.05 * deadline, max(high, 1.1 * deadline))
        # The common scale can flatten one panel.
        if (most := rows["theory_eta"].max()) < 10:
            below.text(
                0.02, 0.98, f"exact η at most {most:.3g}", transform=below.transAxes, va="top"
            )
    _one_scale_a_row(figure)
    add_legend(figure, 3)
    return figure


@styled
def violations(by_q_sum: Mapping[int, ByStrategy], snr_db: float) -> Figure:
    """A curve for each strategy and τ_NACK."""
    panels = []
    for q_sum, curves in by_q_sum.items():
        heading, series = [f"{caption({_Q_SUM: q_sum})}, {snr_db:g} dB"], {}
        for strategy, by_nack in curves.items():
            heading.append(f"{strategy}: q = {next(iter(by_nack.values()))['q'].iloc[0]}")
            for nack, rows in by_nack.items():
                series[caption({_STRATEGY: strategy, "timing.nack": nack})] = rows
        panels.append(("\n".join(heading), series, "pdv"))
    figure = _curves(panels, "timing.crypto_alpha")
    figure.set_figheight(figure.get_figheight() + 1)
    _one_scale_a_row(figure)
    add_legend(figure, 2)
    return figure


@styled
def profiles(results: Mapping[tuple[str, float], Result]) -> Figure:
    figure = new_figure(9.6, 6)
    grid = figure.subplots(2, len(results) // 2).ravel()
    for axes, ((strategy, alpha), result) in zip(grid, results.items(), strict=True):
        assert result.exact is not None
        draw_profile(axes, result.metrics, result.exact.delay_profile)
        _name(axes, f"{strategy} {bracketed(result.exact.q)}, α = {alpha:g}")
    _one_scale(grid)
    ends = [end for axes in grid for end in axes.get_xlim()]
    for axes in grid:
        # The shade of lateness goes on to the new edge.
        axes.axvspan(axes.get_xlim()[1], max(ends), color=RED, alpha=0.06, linewidth=0)
        axes.set_xlim(min(ends), max(ends))
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
        log_scale(axes, most=1)
        axes.label_outer()
    keys = {
        name: handle
        for axes in grid
        for handle, name in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=4)
    return figure


@styled
def entitle(figure: Figure, title: str) -> Figure:
    figure.suptitle(title, fontsize=10)
    return figure


def _by_curve(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {str(name): own for name, own in rows.groupby("curve", sort=False)}


def _curves(panels: Sequence[Panel], x: str) -> Figure:
    figure, grid = panel_grid(panels)
    for axes, (heading, series, metric) in zip(grid, panels, strict=True):
        draw_curves(axes, dict(enumerate(series.items())), x, metric)
        _name(axes, heading)
    return figure


def _name(axes: Axes, heading: str) -> None:
    # A fixed height spares matplotlib a costly search for the best one.
    axes.set_title(heading, fontsize="medium", y=1)


def _one_scale_a_row(figure: Figure) -> None:
    for first in range(0, len(figure.axes), 2):
        row = figure.axes[first : first + 2]
        _one_scale(row)
        for axes in row[1:]:
            axes.set_ylabel("")
            axes.tick_params(labelleft=False)


def _one_scale(panels: Sequence[Axes]) -> None:
    logarithmic = [axes.get_yscale() == "log" for axes in panels]
    ends = [end for axes in panels for end in axes.get_ylim() if end > 0 or not any(logarithmic)]
    low, high = min(ends), max(ends)
    # On the wider scale, a narrow panel's margins shrink to nothing.
    if any(logarithmic) and not all(logarithmic):
        margin = (high / low) ** 0.05
        low, high = low / margin, high * margin
    elif not any(logarithmic):
        low -= 0.03 * (high - low)
    for axes in panels:
        axes.set_ylim(low, high)
        if any(logarithmic):
            log_scale(axes)
