"""Keeps the labels of a busy chart off each other."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Annotation, Text

from simharq_analysis.counting.profile import Floats

_SHIFTS_IN_POINTS = (0, -8, 8)
_PIECES_OF_A_SLANT = 6


def untangle(axes: Axes, labels: Sequence[Text]) -> int:
    """Earlier labels have the right of way: a later one steps aside or hides. Counts the hidden."""
    figure = axes.figure.figure
    for label in labels:
        label.set_visible(False)
    figure.draw_without_rendering()
    taken, hidden = np.empty((0, 4)), 0
    for label in labels:
        label.set_visible(True)
        boxes = _boxes(label)
        if not boxes.size:
            continue
        for shift in _SHIFTS_IN_POINTS if isinstance(label, Annotation) else (0,):
            moved = boxes + np.array([0, 1, 0, 1]) * shift * figure.dpi / 72
            starts_before = (moved[:, None, :2] < taken[:, 2:]).all(axis=2)
            if not (starts_before & (moved[:, None, 2:] > taken[:, :2]).all(axis=2)).any():
                taken = np.concatenate([taken, moved])
                if shift and isinstance(label, Annotation):
                    _step_aside(axes, label, shift)
                break
        else:
            label.set_visible(False)
            hidden += 1
    return hidden


def _step_aside(axes: Axes, label: Annotation, points: float) -> None:
    label.xyann = (label.xyann[0], label.xyann[1] + points)
    leader = {"arrowstyle": "-", "linewidth": 0.5, "color": label.get_color(), "shrinkA": 0}
    axes.annotate("", label.xy, label.xyann, textcoords="offset points", arrowprops=leader)


def _boxes(label: Text) -> Floats:
    """Rows of left, bottom, right and top, in pixels, that cover the label."""
    box = label.get_window_extent()
    if box.width <= 1:  # Its place is outside the axes.
        return np.empty((0, 4))
    slope = np.tan(np.radians(label.get_rotation()))
    if abs(slope) < 0.05:
        return np.array([box.padded(-0.5).extents])
    edges = np.linspace(box.x0, box.x1, _PIECES_OF_A_SLANT + 1)
    middles = np.clip(
        (edges[:-1] + edges[1:] - box.x0 - box.x1) / 2 * slope, -box.height / 2, box.height / 2
    )
    middles += (box.y0 + box.y1) / 2
    half = 0.55 * float(label.get_fontsize()) * label.axes.figure.dpi / 72  # type: ignore[union-attr]
    return np.column_stack([edges[:-1], middles - half, edges[1:], middles + half])
