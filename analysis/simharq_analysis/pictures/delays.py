"""The delay profile as a picture."""

from decimal import ROUND_CEILING, Context
from typing import Any, Protocol

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simharq_analysis.counting.profile import BINS, bin_width_ns, binned, delays_ns_of
from simharq_analysis.pictures.delay_axis import delay_axis
from simharq_analysis.pictures.style import BLUE, RED, SUMMARY, log_scale
from simharq_analysis.support.durations import NS_PER_US, spelt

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
    def pdp_ci(self) -> tuple[float, float]: ...
    @property
    def p_late_ci(self) -> tuple[float, float]: ...
    @property
    def deadline_us(self) -> float: ...
    @property
    def delay_profile(self) -> pd.DataFrame: ...
    @property
    def delay_bin_us(self) -> float | None: ...


def draw_profile(axes: Axes, metrics: Delays, exact: pd.DataFrame | None) -> None:
    measured, exact, bin_us = _on_one_grid(metrics, exact)
    floor = measured["probability"].min() if len(measured) else 1 / metrics.packets
    if exact is not None and len(exact):
        floor = np.clip(exact["probability"].min(), floor / 10**_DECADES_BELOW_SAMPLES, floor)
        exact = exact[exact["probability"] >= floor]
    delays = np.union1d(measured["delay_us"], [] if exact is None else exact["delay_us"])
    shown, half_bin = delays if delays.size else [metrics.deadline_us], (bin_us or 0) / 2
    axis = delay_axis(max(shown[0] - half_bin, 0), shown[-1] + half_bin, metrics.deadline_us)
    margin, unit = axis.margin_us, axis.unit.us
    width = bin_us or np.clip(0.6 * np.diff(delays).min(initial=2 * margin), margin / 12, margin)

    late = measured["delay_us"] > metrics.deadline_us
    for chosen, look in ((~late, _ON_TIME), (late, _LATE)):
        if chosen.any():
            bars = measured[chosen]
            left = np.maximum(bars["delay_us"] - width / 2, 0)
            widths = (bars["delay_us"] + width / 2 - left) / unit
            axes.bar(left / unit, bars["probability"], widths, align="edge", linewidth=0.7, **look)
    if exact is not None and len(exact):
        axes.plot(
            exact["delay_us"] / unit, exact["probability"], "o", label="exact",
            markerfacecolor="white", markeredgecolor="black",
            markersize=4 if len(exact) < 40 else 2.5,
        )  # fmt: skip
    axis.draw(axes)
    shares = _share(metrics.p_late, metrics.p_late_ci), _share(metrics.pdp, metrics.pdp_ci)
    axes.text(
        0.98, 0.97, "late: {}\ndropped: {}".format(*shares), gid=SUMMARY,
        transform=axes.transAxes, ha="right", va="top", multialignment="left",
        bbox={"facecolor": "white", "edgecolor": "#cccccc", "linewidth": 0.6},
    )  # fmt: skip
    floor = max(floor / 3, 1e-300)
    axes.set_ylim(floor, floor**-0.24)
    log_scale(axes, most=1)
    axes.set_ylabel("Share of packets" + (f" per {spelt(bin_us)}" if bin_us else ""))


def _share(estimate: float, interval: tuple[float, float]) -> str:
    bound = float(Context(2, ROUND_CEILING).create_decimal(repr(float(interval[1]))))
    return f"{estimate:.3g}" if estimate or not bound else f"< {bound:.2g} (none seen)"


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
