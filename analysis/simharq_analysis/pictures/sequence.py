"""Message sequence charts: a lane per node, and time running down."""

import math
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from matplotlib.text import Text

from simharq_analysis.log.reading import LogLike
from simharq_analysis.pictures.labels import untangle
from simharq_analysis.pictures.style import (
    BLUE,
    COLUMN_INCHES,
    GREEN,
    GREY,
    RED,
    Style,
    literal,
    panel,
)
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
_INCHES_PER_ATTEMPT, _INCHES_PER_LANE = 0.54, 1.25
_WIDEST_INCHES, _TALLEST_INCHES, _TALLEST_IN_A_COLUMN = 11, 14, 7.5
_LEFT_INCHES, _RIGHT_INCHES, _SCALE_INCHES = 0.7, 0.9, 0.55
"""Kept free for the labels beside the outer lanes, and for the scale of time."""
_NARROW_LANE_INCHES = 0.8
"""Below this, nodes go by their numbers, and the legend names the messages."""
_RIGHT_OF_WAY = ("fate", "trouble", "generate", "deadline", "copy", "answer")
_DEADLINES_INCHES = 0.4
"""The column in which several packets each have a deadline."""


def sequence_chart(
    log: LogLike,
    *,
    packet: int | None = None,
    start: Duration | None = None,
    until: Duration | None = None,
    title: str = "",
    ax: Axes | None = None,
    style: Style = None,
) -> Figure:
    """The chart of one packet, or of all the packets in a time window (µs, or with a unit)."""
    window = window_ns(start, until)
    return chart_figure(select_events(log, packet, window), window, title, ax, style)


def chart_figure(
    events: pd.DataFrame, window: tuple[int, int], title: str, ax: Axes | None, style: Style
) -> Figure:
    story = story_of(events)
    first, last = int(events["time_ns"].min()), int(events["time_ns"].max())
    several = events["packet"].nunique() > 1
    # A deadline far beyond the last event would squeeze the story; it is then named instead.
    reach = last + (0 if several else last - first)
    deadlines = [m.time_ns for m in story.moments if m.kind == "deadline"]
    last = min(window[1], max([last, *(time_ns for time_ns in deadlines if time_ns <= reach)]))
    first = max(window[0], first)
    # Far into a run, the digits that all times share would crowd out those that differ.
    origin = origin_ns(events) or first * (first > 1000 * (last - first))
    sides = _LEFT_INCHES + _RIGHT_INCHES + _DEADLINES_INCHES * several
    gaps = _last_node(story)
    width = min(max(5.6, _INCHES_PER_LANE * gaps + sides + _SCALE_INCHES), _WIDEST_INCHES)
    width = COLUMN_INCHES if style else width
    shrink = min(max((width - sides) / gaps / _INCHES_PER_LANE, 0.3), 1)
    height = (last - first) / _quickest_attempt_ns(story) * _INCHES_PER_ATTEMPT * shrink
    height = min(max(2.2, height), _TALLEST_IN_A_COLUMN if style else _TALLEST_INCHES)
    with panel(ax, style) as frame:
        if frame.is_own:
            frame.figure.set_size_inches(width, height + (0.9 if style else 1.3))
        else:
            width, height = (side / frame.figure.dpi for side in frame.axes.bbox.size)
        lane_inches = max(width - sides - _SCALE_INCHES * frame.is_own, 0.5) / gaps
        unit = unit_for((last - first) / NS_PER_US)
        chart = _Chart(frame.axes, story, origin, several, unit, lane_inches)
        chart.frame(first, last, 0.22 / height)
        for message in story.messages:
            if message.sent_ns <= last and message.arrived_ns >= first:
                chart.message(message)
        for spell in story.spells:
            chart.spell(spell)
        for moment in story.moments:
            chart.moment(moment, shown=first <= moment.time_ns <= last)
        handles, names = frame.axes.get_legend_handles_labels()
        entries = dict(zip(names, handles, strict=True))
        frame.title(title)
        frame.legend(list(entries.values()), list(entries))
        chart.finish()
    return frame.figure


def _last_node(story: Story) -> int:
    """On a long chain, the lanes that no packet reached are left out."""
    reached = [m.receiver for m in story.messages] + [
        m.node for m in story.moments if m.kind != "deadline"
    ]
    return min(story.hops, max([*reached, 5]) + 1)


def _quickest_attempt_ns(story: Story) -> int:
    """Of the hops' attempts, the shortest; it needs room for a label or two."""
    flights = {m.receiver: m.arrived_ns - m.sent_ns for m in story.messages if m.kind == "copy"}
    decodings = {s.node: s.end_ns - s.start_ns for s in story.spells if "decode" in s.kind}
    attempts = (flight + decodings.get(node, 0) for node, flight in flights.items())
    return max(1, min(attempts, default=2**62))


class _Chart:
    def __init__(
        self,
        axes: Axes,
        story: Story,
        origin_ns: int,
        several: bool,
        unit: Unit,
        lane_inches: float,
    ) -> None:
        self.axes, self._story, self._unit = axes, story, unit
        self._origin_ns, self._several = origin_ns, several
        self._inch, self._is_narrow = 1 / lane_inches, lane_inches < _NARROW_LANE_INCHES
        self._labels: dict[str, list[Text]] = {rank: [] for rank in _RIGHT_OF_WAY}
        self._notes: list[str] = []
        self._lanes = _last_node(story) + 1
        self._thickness = min(1.15 * self._inch, 4)
        self._column = _DEADLINES_INCHES * self._inch * several

    def frame(self, first_ns: int, last_ns: int, padding: float) -> None:
        nodes = range(self._lanes)
        margin = padding * (last_ns - first_ns or NS_PER_US) / NS_PER_US / self._unit.us
        since = f" since {self._unit.exactly(self._origin_ns)} {self._unit.name}"
        named = nodes[:: math.ceil(0.1 * len(str(self._lanes)) * self._inch)]
        for node in nodes if self._inch < 10 else named:
            self.axes.axvline(
                node, color="#999999", linewidth=0.8 - 0.4 * self._is_narrow, zorder=1
            )
        self.axes.set_xticks(named, map(str if self._is_narrow else self._story.node_name, named))
        self.axes.xaxis.tick_top()
        self.axes.tick_params(axis="x", length=0)
        self.axes.ticklabel_format(axis="y", style="plain", useOffset=False)
        self.axes.spines["bottom"].set_visible(False)
        self.axes.set(
            xlim=(
                -_LEFT_INCHES * self._inch,
                nodes[-1] + _RIGHT_INCHES * self._inch + self._column,
            ),
            ylim=(self._y(last_ns) + margin, self._y(first_ns) - margin),
            ylabel=f"Time ({self._unit.name}){since if self._origin_ns else ''}",
        )
        if self._is_narrow or self._lanes <= self._story.hops:
            self._notes.append(f"node 0 is the source, {self._story.hops} the destination")

    def finish(self) -> None:
        # The line is kept free now, so that the note on hidden labels does not move the rest.
        self.axes.set_xlabel("\n".join([*self._notes, " "]), fontsize=7, color=GREY)
        labels = [label for rank in _RIGHT_OF_WAY for label in self._labels[rank]]
        if hidden := untangle(self.axes, labels):
            self.axes.set_xlabel(
                "\n".join([*self._notes, f"labels left out for lack of room: {hidden}"])
            )

    def message(self, message: Message) -> None:
        look = _LINES[message.kind]
        x, y = message.sender, self._y(message.sent_ns)
        across, down = message.receiver - x, self._y(message.arrived_ns) - y
        share = 0.6 if message.lost else 1
        end = (x + share * across, y + share * down)
        name = {"copy": "copy"}.get(message.kind, message.kind.upper()) if self._is_narrow else None
        self.axes.plot([x, end[0]], [y, end[1]], label=name, **look)
        if message.lost:
            self.axes.plot(*end, "x", color="black", markersize=7, markeredgewidth=1.4)
        else:
            neck = (end[0] - 0.01 * across, end[1] - 0.01 * down)
            self.axes.add_patch(
                FancyArrowPatch(
                    neck, end, arrowstyle="-|>", shrinkA=0, shrinkB=0,
                    mutation_scale=6 if self._is_narrow else 10,
                    color=look["color"], linewidth=0.5, zorder=4,
                )
            )  # fmt: skip
        is_plain = message.label in ("ACK", "NACK") or message.kind == "copy"
        if self._is_narrow and is_plain:
            return
        if message.kind == "copy":
            label = f"p{message.packet} {message.label}" if self._several else message.label
            slanted = self.axes.text(
                x + 0.45 * across, y + 0.45 * down, label, fontsize=7, color=BLUE, clip_on=True,
                rotation=math.degrees(math.atan2(down, across)), transform_rotates_text=True,
                rotation_mode="anchor", ha="center", va="top", linespacing=1.6,
            )  # fmt: skip
            self._labels["copy"].append(slanted)
        else:
            rank = "answer" if is_plain else "trouble"
            self._say(rank, message.label, (x - 0.09, y), (0, 1.5), "right bottom", look["color"])

    def spell(self, spell: Spell) -> None:
        start, end = self._y(spell.start_ns), self._y(spell.end_ns)
        if spell.kind in _BOXES:
            look = _BOXES[spell.kind]
            self.axes.bar(
                spell.node,
                end - start,
                0.07 * self._thickness,
                start,
                linewidth=0.7,
                zorder=3,
                **look,
            )
            return
        side = -1 if spell.kind == "ack_timeout" else 1
        x = spell.node + 0.08 * side * self._thickness
        self.axes.plot([x, x], [start, end], color=GREY, linewidth=0.8, marker="_", markersize=5)
        label = spell.kind.replace("_", "\n")
        corner = "left bottom" if side > 0 else "right bottom"
        self._say("trouble", label, (x, end), (4 * side, 0), corner, GREY)

    def moment(self, moment: Moment, shown: bool) -> None:
        y = self._y(moment.time_ns)
        label = f"p{moment.packet} {moment.label}" if self._several else moment.label
        if moment.kind == "deadline":
            self._deadline(y, label, shown)
        elif shown:
            place = (moment.node, y)
            self.axes.plot(*place, linestyle="", zorder=6, **_MARKS[moment.kind])
            if moment.kind == "generate":
                label = f"p{moment.packet}" if self._several else label
                self._say("generate", label, place, (-6, 0), "right center")
            else:
                if self._is_narrow or moment.node == self._story.hops:
                    label = label.replace(": ", ":\n")
                if self._is_narrow:
                    label = label.replace(" late", "\nlate")
                self._say("fate", label, place, (7, -2), "left top")

    def _deadline(self, y: float, label: str, shown: bool) -> None:
        left, right = self.axes.get_xlim()
        if shown:
            start = right - self._column if self._several else left
            self.axes.plot(
                [start, right],
                [y, y],
                color="black",
                linestyle="-.",
                linewidth=0.9,
                label="deadline" if self._several else None,
            )
            if self._several:
                self._say("deadline", label.split()[0], (right, y), (0, 0), "right center", GREY)
            else:
                self._say("deadline", label, (left + 0.03, y), (0, 2), "left bottom")
        elif not self._several:
            self._notes.append(f"deadline at {y:.12g} {self._unit.name}, off the chart")

    def _say(
        self,
        rank: str,
        text: str,
        place: tuple[float, float],
        shift: tuple[float, float],
        corner: str,
        colour: str = "black",
    ) -> None:
        horizontal, vertical = corner.split()
        label = self.axes.annotate(
            literal(text), place, shift, textcoords="offset points", annotation_clip=True,
            ha=horizontal, va=vertical, fontsize=7, color=colour, bbox=_BACKING, zorder=5,
        )  # fmt: skip
        label.set_in_layout(False)
        self._labels[rank].append(label)

    def _y(self, time_ns: int) -> float:
        return (time_ns - self._origin_ns) / NS_PER_US / self._unit.us
