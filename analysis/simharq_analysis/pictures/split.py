"""The mean delay as a picture, by what it was spent on."""

from collections.abc import Mapping

from matplotlib.axes import Axes

from simharq_analysis.pictures.style import BLUE
from simharq_analysis.support.durations import unit_for

_NAMES = {"nack": "NACKs"}


def draw_split(axes: Axes, split_us: Mapping[str, float | None]) -> None:
    parts = {_NAMES.get(name, name): us for name, us in split_us.items() if us is not None}
    total = sum(parts.values())
    unit = unit_for(total)
    bars = axes.barh(list(parts), [us / unit.us for us in parts.values()], 0.62, color=BLUE)
    labels = [f"{us / unit.us:.3g} ({us / total:.1%})" if us else "0" for us in parts.values()]
    axes.bar_label(bars, labels, padding=3)
    axes.set_xlim(0, 1.45 * max(parts.values()) / unit.us or 1)
    axes.set_ylim(len(parts) - 0.5, -0.5)
    axes.set_xlabel(f"Mean delay ({unit.name}), {total / unit.us:.4g} in all")
    axes.grid(False, axis="y")
    axes.tick_params(axis="y", length=0)
