"""The tail as a picture: the share of packets not delivered within each delay."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simharq_analysis.counting.profile import Floats
from simharq_analysis.pictures.delay_axis import DelayAxis, delay_axis
from simharq_analysis.pictures.style import BLUE, log_scale

_DECADES_BELOW_SAMPLES = 3
_LEVEL = 1.01
"""A tail this near its end, the PDP, has nothing more to show."""


def draw_tail(
    axes: Axes, tail: pd.DataFrame, exact: pd.DataFrame | None, deadline_us: float
) -> None:
    shares = tail[["probability", "high"]].to_numpy(float)
    floor = shares[shares > 0].min(initial=1)
    floor *= min(max(floor**0.2, 0.2), 0.8)
    if exact is not None:
        least = exact["probability"][exact["probability"] > 0].min()
        floor = float(np.fmin(floor, max(least * 0.6, floor / 10**_DECADES_BELOW_SAMPLES)))
    floor = max(floor, 1e-300)
    falling = [_falling_us(each, floor) for each in (tail, exact) if each is not None]
    delays = np.concatenate(falling) if any(map(len, falling)) else np.array([deadline_us])
    reaches_deadline = tail["delay_us"].iloc[-1] > deadline_us
    axis = delay_axis(delays.min(), max(delays.max(), deadline_us * reaches_deadline), deadline_us)

    def steps(frame: pd.DataFrame, column: str) -> tuple[Floats, Floats]:
        delays, values = _staircase(frame, column, axis)
        return delays, np.maximum(values, floor / 10)

    axes.step(*steps(tail, "probability"), where="post", color=BLUE, label="estimate")
    axes.fill_between(
        *steps(tail, "low"), steps(tail, "high")[1], step="post",
        color=BLUE, alpha=0.22, linewidth=0, label="95% interval",
    )  # fmt: skip
    if exact is not None:
        look = {"where": "post", "color": "black", "linestyle": (0, (1, 1.2)), "label": "exact"}
        axes.step(*steps(exact, "probability"), **look)  # type: ignore[arg-type]
    axis.draw(axes)
    axes.set(ylim=(floor, max(floor**-0.04, 1.05)), ylabel="Share not yet delivered")
    log_scale(axes, most=1)


def _falling_us(tail: pd.DataFrame, floor: float) -> Floats:
    """The delays at which the tail is seen to fall."""
    shares = tail["probability"].to_numpy(float)
    before = np.append(1, shares[:-1])
    seen = (shares < before) & (before > max(floor, _LEVEL * shares[-1]))
    return np.asarray(tail["delay_us"].to_numpy(float)[seen])


def _staircase(tail: pd.DataFrame, column: str, axis: DelayAxis) -> tuple[Floats, Floats]:
    """From 1 at no delay to the axis's end."""
    delays, values = tail["delay_us"].to_numpy(float), tail[column].to_numpy(float)
    end_us = max(axis.ends_us[1], delays[-1])
    start = values[0] if tail["probability"].iloc[0] == 1 else 1
    return np.r_[0, delays, end_us] / axis.unit.us, np.r_[start, values, values[-1]]
