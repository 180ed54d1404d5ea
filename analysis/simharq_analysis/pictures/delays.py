"""The delay profile as a picture."""

import textwrap
from typing import Any, Protocol

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simharq_analysis.counting.profile import BINS, bin_width_ns, binned, delays_ns_of
from simharq_analysis.pictures.style import BLUE, RED, literal, log_scale, new_figure, styled
from simharq_analysis.support.durations import NS_PER_US, spelt, unit_for

_DECADES_BELOW_SAMPLES = 2
_ON_TIME: dict[str, Any] = {"label": "on time", "color": BLUE}
_LATE: dict[str, Any] = {"label": "late", "color": "white", "edgecolor": RED, "hatch": "//////"}


class Delays(Protocol):
    """What the picture shows of a set of packets."""

    @property
    def packets(self) -> int: ...
    @property
    def pdp(self) -> float: ...
    @property
    def p_late(self) -> float: ...
    @property
    def deadline_us(self) -> float: ...
    @property
    def delay_profile(self) -> pd.DataFrame: ...
    @property
    def delay_bin_us(self) -> float | None: ...


@styled
def profile_figure(metrics: Delays, exact: pd.DataFrame | None, title: str) -> Figure:
    figure = new_figure(6.4, 3.7)
    axes = figure.subplots()
    draw_profile(axes, metrics, exact)
    axes.set_title(literal(textwrap.fill(title, 70)))
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def draw_profile(axes: Axes, metrics: Delays, exact: pd.DataFrame | None) -> None:
    unit = unit_for(metrics.deadline_us)
    deadline = metrics.deadline_us / unit.us
    measured, exact, bin_us = _on_one_grid(metrics, exact)
    measured, bin_width = measured.assign(delay_us=measured["delay_us"] / unit.us), unit.of(bin_us)
    exact = None if exact is None else exact.assign(delay_us=exact["delay_us"] / unit.us)
    delays = np.union1d(measured["delay_us"], [] if exact is None else exact["delay_us"])
    low, high = delays.min(initial=deadline), delays.max(initial=deadline)
    margin = 0.06 * (high - low) or 0.2 * deadline
    width = bin_width or np.clip(0.6 * np.diff(delays).min(initial=margin), margin / 12, margin)

    late = measured["delay_us"] > deadline
    for chosen, look in ((~late, _ON_TIME), (late, _LATE)):
        if chosen.any():
            bars = measured[chosen]
            axes.bar(bars["delay_us"], bars["probability"], width, linewidth=0.7, **look)
    if exact is not None and len(exact):
        axes.plot(
            exact["delay_us"], exact["probability"], "o", label="exact",
            markerfacecolor="white", markeredgecolor="black", markersize=4,
        )  # fmt: skip
    axes.axvline(
        deadline, color="black", linestyle="--", label=f"deadline, {spelt(metrics.deadline_us)}"
    )
    axes.axvspan(deadline, high + margin, color=RED, alpha=0.06, linewidth=0)
    axes.text(
        0.98, 0.97, f"late: {metrics.p_late:.3g}\ndropped: {metrics.pdp:.3g}",
        transform=axes.transAxes, ha="right", va="top", multialignment="left",
        bbox={"facecolor": "white", "edgecolor": "#cccccc", "linewidth": 0.6},
    )  # fmt: skip
    floor = measured["probability"].min() if len(measured) else 1 / metrics.packets
    if exact is not None and len(exact):
        floor = np.clip(exact["probability"].min(), floor / 10**_DECADES_BELOW_SAMPLES, floor)
    floor = max(floor / 3, 1e-300)
    axes.set_ylim(floor, floor**-0.2)
    axes.set(xlim=(low - margin, high + margin), xlabel=f"End-to-end delay ({unit.name})")
    log_scale(axes)
    axes.set_yticks([tick for tick in axes.get_yticks() if floor <= tick <= 1])
    axes.set_ylabel("Share of generated packets" + (f" per {spelt(bin_us)}" if bin_us else ""))


def _on_one_grid(
    metrics: Delays, exact: pd.DataFrame | None
) -> tuple[pd.DataFrame, pd.DataFrame | None, float | None]:
    """Bins both profiles alike if the measured one is binned, or has too many delays to draw."""

    def in_bins(profile: pd.DataFrame) -> pd.DataFrame:
        deadline_ns = round(metrics.deadline_us * NS_PER_US)
        return binned(
            delays_ns_of(profile), profile["probability"].to_numpy(), width_ns, deadline_ns
        )

    measured = metrics.delay_profile
    if metrics.delay_bin_us:
        width_ns = round(metrics.delay_bin_us * NS_PER_US)
    elif len(measured) > BINS:
        width_ns = bin_width_ns(delays_ns_of(measured))
        measured = in_bins(measured)
    else:
        return measured, exact, None
    return measured, None if exact is None else in_bins(exact), width_ns / NS_PER_US
