"""Message sequence charts: a lane per node, and time running down."""

import math
import textwrap
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from simharq_analysis.log.reading import LogLike
from simharq_analysis.pictures.style import BLUE, GREEN, GREY, RED, literal, new_figure, styled
from simharq_analysis.stories.story import (
    Message,
    Moment,
    Spell,
    Story,
    origin_ns,
    select_events,
    story_of,
    window_ns,
)
from simharq_analysis.support.durations import NS_PER_US, Duration, Unit, unit_for

_LINES: dict[str, dict[str, Any]] = {
    "copy": {"color": BLUE, "linestyle": "-", "linewidth": 1.3},
    "ack": {"color": GREEN, "linestyle": "--", "linewidth": 0.9},
    "nack": {"color": RED, "linestyle": ":", "linewidth": 1.3},
}
_BOXES: dict[str, dict[str, Any]] = {
    "decode_ok": {"label": "decoded", "facecolor": GREEN, "edgecolor": GREEN},
    "decode_fail": {
        "label": "not decoded",
        "facecolor": "white",
        "edgecolor": RED,
        "hatch": "/////",
    },
    "duplicate": {"label": "duplicate", "facecolor": "white", "edgecolor": GREY},
    "forwarding": {"label": "forwarding", "facecolor": "#999999", "edgecolor": "black"},
    "crypto": {"label": "crypto", "facecolor": "#dddddd", "edgecolor": "black", "hatch": "...."},
}
_MARKS: dict[str, dict[str, Any]] = {
    "generate": {"marker": "o", "color": "black"},
    "deliver": {"marker": "*", "color": "black", "markersize": 11},
    "drop": {"marker": "X", "color": RED, "markersize": 9, "markeredgecolor": "black"},
}
_BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.85}
_INCHES_PER_ATTEMPT = 0.54
_TALLEST_INCHES = 30
_DEADLINE_COLUMN = 0.55
"""Its width in lanes, where several packets each have a deadline."""


def sequence_chart(
    log: LogLike,
    *,
    packet: int | None = None,
    start: Duration | None = None,
    until: Duration | None = None,
    title: str = "",
) -> Figure:
    """The chart of one packet, or of all the packets in a time window (µs, or with a unit)."""
    window = window_ns(start, until)
    return chart_figure(select_events(log, packet, window), window, title)


@styled
def chart_figure(events: pd.DataFrame, window: tuple[int, int], title: str) -> Figure:
    story = story_of(events)
    first, last = int(events["time_ns"].min()), int(events["time_ns"].max())
    several = events["packet"].nunique() > 1
    # A deadline far beyond the last event would squeeze the story; it is then named instead.
    reach = last + (0 if several else last - first)
    deadlines = [m.time_ns for m in story.moments if m.kind == "deadline"]
    last = min(window[1], max([last, *(time_ns for time_ns in deadlines if time_ns <= reach)]))
    first = max(window[0], first)
    height = (last - first) / _quickest_attempt_ns(story) * _INCHES_PER_ATTEMPT
    height = min(max(2.2, height), _TALLEST_INCHES)

    figure = new_figure(min(max(5.6, 1.25 * story.hops + 1.9), 60) + several, height + 1.3)
    # Far into a run, the digits that all times share would crowd out those that differ.
    far = first > 1000 * (last - first)
    chart = _Chart(
        figure.subplots(),
        story,
        origin_ns(events) or first * far,
        several,
        unit_for((last - first) / NS_PER_US),
    )
    chart.frame(first, last, 0.22 / height, title)
    for message in story.messages:
        if message.sent_ns <= last and message.arrived_ns >= first:
            chart.message(message)
    for spell in story.spells:
        chart.spell(spell)
    for moment in story.moments:
        chart.moment(moment, shown=first <= moment.time_ns <= last)
    handles, names = chart.axes.get_legend_handles_labels()
    entries = dict(zip(names, handles, strict=True))
    if entries:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=4)
    return figure


def _quickest_attempt_ns(story: Story) -> int:
    """Of the hops' attempts, the shortest; it needs room for a label or two."""
    flights = {m.receiver: m.arrived_ns - m.sent_ns for m in story.messages if m.kind == "copy"}
    decodings = {s.node: s.end_ns - s.start_ns for s in story.spells if "decode" in s.kind}
    attempts = (flight + decodings.get(node, 0) for node, flight in flights.items())
    return max(1, min(attempts, default=2**62))


class _Chart:
    def __init__(self, axes: Axes, story: Story, origin_ns: int, several: bool, unit: Unit) -> None:
        self.axes, self._story, self._unit = axes, story, unit
        self._origin_ns, self._several = origin_ns, several
        self._moments_at: dict[tuple[int, int], int] = {}

    def frame(self, first_ns: int, last_ns: int, padding: float, title: str) -> None:
        nodes = range(self._story.hops + 1)
        margin = padding * (last_ns - first_ns or NS_PER_US) / NS_PER_US / self._unit.us
        column = _DEADLINE_COLUMN * self._several
        since = f" since {self._unit.exactly(self._origin_ns)} {self._unit.name}"
        for node in nodes:
            self.axes.axvline(node, color="#999999", linewidth=0.8, zorder=1)
        self.axes.set_xticks(nodes, [self._story.node_name(node) for node in nodes])
        self.axes.xaxis.tick_top()
        self.axes.tick_params(axis="x", length=0)
        self.axes.spines["bottom"].set_visible(False)
        self.axes.set(
            xlim=(-0.45 - 0.05 * len(nodes), len(nodes) - 0.45 + 0.06 * len(nodes) + column),
            ylim=(self._y(last_ns) + margin, self._y(first_ns) - margin),
            ylabel=f"Time ({self._unit.name}){since if self._origin_ns else ''}",
        )
        self.axes.set_title(literal(textwrap.fill(title, 40 + 10 * self._story.hops)), pad=10)

    def message(self, message: Message) -> None:
        look = _LINES[message.kind]
        x, y = message.sender, self._y(message.sent_ns)
        across, down = message.receiver - x, self._y(message.arrived_ns) - y
        share = 0.6 if message.lost else 1
        end = (x + share * across, y + share * down)
        self.axes.plot([x, end[0]], [y, end[1]], **look)
        if message.lost:
            self.axes.plot(*end, "x", color="black", markersize=7, markeredgewidth=1.4)
        else:
            neck = (end[0] - 0.01 * across, end[1] - 0.01 * down)
            self.axes.add_patch(
                FancyArrowPatch(
                    neck, end, arrowstyle="-|>", mutation_scale=10, shrinkA=0, shrinkB=0,
                    color=look["color"], linewidth=0.5, zorder=4,
                )
            )  # fmt: skip
        if message.kind == "copy":
            label = f"p{message.packet} {message.label}" if self._several else message.label
            self.axes.text(
                x + 0.45 * across, y + 0.45 * down, label, fontsize=7, color=BLUE, clip_on=True,
                rotation=math.degrees(math.atan2(down, across)), transform_rotates_text=True,
                rotation_mode="anchor", ha="center", va="top", linespacing=1.6,
            )  # fmt: skip
        else:
            self._say(message.label, x - 0.09, y, (0, 1.5), "right", "bottom", look["color"])

    def spell(self, spell: Spell) -> None:
        start, end = self._y(spell.start_ns), self._y(spell.end_ns)
        if spell.kind in _BOXES:
            look = _BOXES[spell.kind]
            self.axes.bar(spell.node, end - start, 0.07, start, linewidth=0.7, zorder=3, **look)
            return
        side = -1 if spell.kind == "ack_timeout" else 1
        x = spell.node + 0.08 * side
        self.axes.plot([x, x], [start, end], color=GREY, linewidth=0.8, marker="_", markersize=5)
        label = spell.kind.replace("_", "\n")
        self._say(label, x, end, (4 * side, 0), "left" if side > 0 else "right", "bottom", GREY)

    def moment(self, moment: Moment, shown: bool) -> None:
        y = self._y(moment.time_ns)
        label = f"p{moment.packet} {moment.label}" if self._several else moment.label
        if moment.kind == "deadline":
            self._deadline(y, label, shown)
        elif shown:
            place = (moment.node, moment.time_ns)
            earlier = self._moments_at[place] = self._moments_at.get(place, -1) + 1
            self.axes.plot(moment.node, y, linestyle="", zorder=6, **_MARKS[moment.kind])
            if moment.kind == "generate":
                label = f"p{moment.packet}" if self._several else label
                self._say(label, moment.node, y, (-6, -8 * earlier), "right", "center")
            else:
                self._say(label, moment.node, y, (7, -2 - 8 * earlier), "left", "top")

    def _deadline(self, y: float, label: str, shown: bool) -> None:
        left, right = self.axes.get_xlim()
        if shown:
            start = right - _DEADLINE_COLUMN if self._several else left
            self.axes.plot([start, right], [y, y], color="black", linestyle="-.", linewidth=0.9)
            x, side = (right, "right") if self._several else (left + 0.03, "left")
            self._say(label, x, y, (0, 2), side, "bottom", GREY if self._several else "black")
        elif not self._several:
            self.axes.set_xlabel(
                f"deadline at {y:.12g} {self._unit.name}, off the chart", fontsize=7, color=GREY
            )

    def _say(
        self,
        text: str,
        x: float,
        y: float,
        shift: tuple[float, float],
        horizontal: str,
        vertical: str,
        colour: str = "black",
    ) -> None:
        self.axes.annotate(
            literal(text), (x, y), shift, textcoords="offset points", annotation_clip=True,
            ha=horizontal, va=vertical, fontsize=7, color=colour, bbox=_BACKING, zorder=5,
        )  # fmt: skip

    def _y(self, time_ns: int) -> float:
        return (time_ns - self._origin_ns) / NS_PER_US / self._unit.us
