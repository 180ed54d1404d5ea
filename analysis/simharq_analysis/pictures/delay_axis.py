"""The axis of end-to-end delay that the profile and the tail share."""

from typing import NamedTuple

from matplotlib.axes import Axes

from simharq_analysis.pictures.style import RED
from simharq_analysis.support.durations import Unit, spelt, unit_for

_EMPTY_PER_FILLED = 1.5
"""How much empty axis the deadline may cost; beyond that it is named instead."""


class DelayAxis(NamedTuple):
    low_us: float
    high_us: float
    deadline_us: float
    unit: Unit

    @property
    def margin_us(self) -> float:
        return 0.06 * (self.high_us - self.low_us) or 0.2 * self.high_us or 1

    @property
    def ends_us(self) -> tuple[float, float]:
        return max(self.low_us - self.margin_us, 0), self.high_us + self.margin_us

    def draw(self, axes: Axes) -> None:
        left, right = (end / self.unit.us for end in self.ends_us)
        deadline, label = self.deadline_us / self.unit.us, f"deadline, {spelt(self.deadline_us)}"
        if left <= deadline <= right:
            axes.axvline(deadline, color="black", linestyle="--", linewidth=1, label=label)
        else:
            axes.plot([], [], " ", label=f"{label}: off the chart")
        if deadline < right:
            axes.axvspan(max(deadline, left), right, color=RED, alpha=0.06, linewidth=0)
        axes.set(xlim=(left, right), xlabel=f"End-to-end delay ({self.unit.name})")
        axes.ticklabel_format(axis="x", style="plain", useOffset=False)
        axes.locator_params(axis="x", nbins=6)


def delay_axis(low_us: float, high_us: float, deadline_us: float) -> DelayAxis:
    reach = _EMPTY_PER_FILLED * (high_us - low_us)
    if not reach or low_us - reach <= deadline_us <= high_us + reach:
        low_us, high_us = min(low_us, deadline_us), max(high_us, deadline_us)
    return DelayAxis(low_us, high_us, deadline_us, unit_for(high_us))
