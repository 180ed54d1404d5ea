"""The metrics of a set of packets."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal, Protocol, get_args

import pandas as pd

from simharq_analysis.inference.intervals import Interval
from simharq_analysis.support.durations import Unit, unit_for
from simharq_analysis.support.errors import InputError
from simharq_analysis.support.rows import records
from simharq_analysis.support.sheets import Displayed, Sheet, figures, span

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from simharq_analysis.pictures.style import Style

PlotKind = Literal["profile", "tail", "split", "hops"]
FRAMES = {
    "delay_profile": ["delay_us", "probability"],
    "drops": ["hop", "reason", "count", "probability"],
    "attempts": ["hop", "attempt", "tried", "decoded"],
    "tail": ["delay_us", "probability", "low", "high"],
    "violation_runs": ["length", "count"],
    "hop_load": ["hop", "utilisation", "mean_waiting_us"],
}
HEADLINES = {
    "pdp": "PDP",
    "p_late": "p_late",
    "pdv": "PDV",
    "eta": "η",
    "mean_delay_us": "mean delay (µs)",
}


class Prediction(Protocol):
    """Exact values to show beside measured ones; it also has every attribute in HEADLINES."""

    @property
    def delay_profile(self) -> pd.DataFrame: ...


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Metrics(Displayed):
    """What became of the counted packets. Each ``_ci`` is a 95% interval; None means undefined."""

    packets: int
    delivered: int
    """Late ones included."""
    late: int
    dropped: int
    unfinished: int
    deadline_us: float
    pdp: float
    pdp_ci: Interval
    p_late: float
    p_late_ci: Interval
    pdv: float
    pdv_ci: Interval
    eta: float | None
    eta_ci: tuple[float, float | None] | None
    mean_delay_us: float | None
    mean_delay_us_ci: Interval | None
    interval_method: str
    """``independent``, ``batch-means`` or ``importance-sampling``."""
    too_short: bool = False
    """Whether the packets are too few to tell how far they depend on each other."""
    delay_percentiles_us: dict[str, float]
    """Of the delivered packets."""
    delay_resolution: float | None = None
    """By what share percentiles and the tail's delays may be too high; None if they are exact."""
    tail: pd.DataFrame = field(default_factory=lambda: frame("tail"))
    """The share of generated packets that are not delivered within each delay, with its band."""
    delay_profile: pd.DataFrame
    delay_bin_us: float | None = None
    """The width of the profile's bins, if it has any."""
    delay_split_us: dict[str, float | None] | None = None
    """The mean delay by what it was spent on; needs a full event log."""
    drops: pd.DataFrame
    attempts: pd.DataFrame
    """By hop and attempt, the copies that were ``tried`` and those ``decoded``."""
    copies: float | None = None
    """Sent per generated packet, duplicates too."""
    violation_runs: pd.DataFrame = field(default_factory=lambda: frame("violation_runs"))
    """How often a number of packets in a row were dropped or late."""
    failures: int | None = None
    """The runs that outlast the survival time, if there is one."""
    mtbf_s: float | None = None
    mtbf_s_ci: tuple[float, float | None] | None = None
    throughput_per_s: float | None = None
    hop_load: pd.DataFrame
    dropped_examples: tuple[int, ...] = ()
    late_examples: tuple[int, ...] = ()
    effective_samples: dict[str, float] | None = None
    """Under importance sampling, the effective sample size behind pdp, p_late and pdv."""
    read_as: tuple[str, ...] = ()
    """How each column of a measured log was read."""
    duplicates: int | None = None
    """In a measured log, the arrivals after a packet's first."""

    def to_dict(self) -> dict[str, Any]:
        """The metrics as they appear in JSON."""
        values = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return values | {name: records(values[name]) for name in FRAMES}

    def plot(
        self,
        exact: Prediction | PlotKind | None = None,
        title: str = "",
        *,
        kind: PlotKind | None = None,
        ax: "Axes | None" = None,
        style: "Style" = None,
    ) -> "Figure":
        """The delay ``"profile"`` (the default), the ``"tail"``, the ``"split"`` or the ``"hops"``.

        The kind may stand first, in place of ``exact``.
        """
        from simharq_analysis.pictures import delays, hops, split, tail
        from simharq_analysis.pictures.style import panel

        if isinstance(exact, str):
            if kind is not None:
                raise InputError("the kind of plot is given twice; keep one")
            exact, kind = None, exact
        if obstacle := self._why_no_plot(kind or "profile"):
            raise InputError(obstacle)
        with panel(ax, style, (6.4, 2.6 if kind == "split" else 3.7)) as frame:
            if kind == "tail":
                exact_tail = getattr(exact, "tail", None)
                tail.draw_tail(frame.axes, self.tail, exact_tail, self.deadline_us)
            elif kind == "split":
                split.draw_split(frame.axes, self.delay_split_us or {})
            elif kind == "hops":
                hops.draw_hops(frame, self.drops, self.attempts, self.hop_load)
            else:
                delays.draw_profile(frame.axes, self, getattr(exact, "delay_profile", None))
            if self.effective_samples is not None and kind != "tail":
                frame.axes.plot([], [], " ", label="weighted; rough where rare")
            frame.title(title)
            frame.legend()
        return frame.figure

    def _why_no_plot(self, kind: str) -> str | None:
        if kind not in get_args(PlotKind):
            return f"the plot {kind!r:.60} is not known; use {', '.join(get_args(PlotKind))}"
        if kind == "tail" and self.tail.empty:
            return "these metrics were stored without a tail; run or analyze again"
        if kind == "split" and not self.delivered:
            return "no packet was delivered, so there is no delay to split"
        if kind == "split" and not self.delay_split_us:
            return 'the split needs a full event log: run with record="events", and without rare'
        names_a_hop = len(self.attempts) or len(self.hop_load) or self.drops["hop"].notna().any()
        return "this log tells nothing of hops" if kind == "hops" and not names_a_hop else None

    def _sheets(self, exact: Prediction | None = None, title: str = "") -> list[Sheet]:
        unit, rows = unit_for(self.deadline_us), []
        for name, label in HEADLINES.items():
            value = in_unit(unit, name, getattr(self, name))
            ends = getattr(self, f"{name}_ci")
            interval: Any = ends and tuple(in_unit(unit, name, end) for end in ends)
            predicted = (
                [] if exact is None else [figures(in_unit(unit, name, getattr(exact, name)))]
            )
            rows.append([unit.label(label), figures(value), span(interval), *predicted])
        columns = ["", "estimate", "95% interval"] + ([] if exact is None else ["exact"])
        sheets = [Sheet(title, columns, rows, "\n".join(self._notes())), self._hop_sheet()]
        if self.delay_split_us:
            parts = [figures(unit.of(value)) for value in self.delay_split_us.values()]
            sheets.append(
                Sheet(f"Mean delay, split ({unit.name})", list(self.delay_split_us), [parts])
            )
        return [sheet for sheet in sheets if sheet.rows]

    def _notes(self) -> list[str]:
        if self.effective_samples is not None:
            sizes = (f"{HEADLINES[name]} {n:,.0f}" for name, n in self.effective_samples.items())
            notes = [
                f"{self.packets:,} weighted packets; effective sample size: {', '.join(sizes)}"
            ]
        else:
            notes = [
                f"{self.packets:,} packets: {self.delivered:,} delivered ({self.late:,} late), "
                f"{self.dropped:,} dropped"
                + (f", {self.unfinished:,} unfinished" if self.unfinished else "")
                + (f"; {self.duplicates:,} duplicates left out" if self.duplicates else "")
            ]
        if self.delay_percentiles_us:
            every, unit = self.delay_percentiles_us, unit_for(self.deadline_us)
            shown = dict.fromkeys([*list(every)[:6], *list(every)[-1:]])
            points = (f"{name}% ≤ {figures(unit.of(every[name]))}" for name in shown)
            deadline = f"deadline {self.deadline_us / unit.us:.12g}"
            notes.append(
                f"Delay of delivered packets ({unit.name}): {', '.join(points)}; {deadline}"
            )
        if self.delay_resolution:
            notes.append(f"Those are rounded up, by at most {self.delay_resolution:.3%}")
        notes += self._violation_notes()
        if self.throughput_per_s is not None:
            notes.append(f"Throughput: {figures(self.throughput_per_s, 6)} packets per second")
        if self.read_as:
            notes.append(f"Read: {'; '.join(self.read_as)}")
        if self.too_short:
            notes.append("Too few packets to judge their dependence: intervals may be too narrow")
        elif self.interval_method == "batch-means":
            notes.append("Intervals by batch means, as these packets are not independent")
        return notes

    def _violation_notes(self) -> list[str]:
        facts = [] if self.copies is None else [f"{figures(self.copies)} copies sent per packet"]
        if len(self.violation_runs):
            facts.append(f"at most {self.violation_runs['length'].max():,} violations in a row")
        notes = ["; ".join(facts).capitalize()] if facts else []
        if self.failures is not None:
            notes.append(
                f"Failures past the survival time: {self.failures:,}; mean time between them "
                f"{figures(self.mtbf_s)} s ({span(self.mtbf_s_ci)})"
            )
        return notes

    def _hop_sheet(self) -> Sheet:
        cells: dict[str, dict[int | None, str]] = {}
        for hop, copies in self.attempts.groupby("hop"):
            mean = copies["tried"].sum() / copies["tried"].max()
            cells.setdefault("mean attempts", {})[int(str(hop))] = figures(mean, 4)
        for drop in records(self.drops):
            weighted = self.effective_samples is not None
            amount = figures(drop["probability"], 3) if weighted else f"{drop['count']:,}"
            cells.setdefault(f"dropped: {drop['reason']}", {})[drop["hop"]] = amount
        for load in records(self.hop_load):
            cells.setdefault("utilisation", {})[load["hop"]] = figures(load["utilisation"], 3)
            unit = unit_for(self.deadline_us)
            waiting = figures(unit.of(load["mean_waiting_us"]), 4)
            cells.setdefault(f"waiting ({unit.name})", {})[load["hop"]] = waiting
        hops = sorted(
            {hop for column in cells.values() for hop in column}, key=lambda hop: hop or 0
        )
        rows = [[str(hop or "?"), *(cell.get(hop, "–") for cell in cells.values())] for hop in hops]
        rough = "Each hop's share is rough, and a hop that is missing had no sample"
        return Sheet("", ["hop", *cells], rows, rough * (self.effective_samples is not None))


def in_unit(unit: Unit, name: str, value: float | None) -> float | None:
    """A headline's value, converted if it is a duration."""
    return unit.of(value) if name.endswith("_us") else value


def frame(name: str, rows: Any = ()) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=FRAMES[name])


def metrics_from_dict(stored: Mapping[str, Any]) -> Metrics:
    needed = [f.name for f in fields(Metrics) if f.default is f.default_factory is MISSING]
    values = {f.name: stored[f.name] for f in fields(Metrics) if f.name in (*stored, *needed)}
    values |= {name: frame(name, values[name]) for name in FRAMES if name in values}
    values |= {name: tuple(value) for name, value in values.items() if isinstance(value, list)}
    return Metrics(**values)
