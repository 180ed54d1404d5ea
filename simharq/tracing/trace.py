"""The story of one packet, or of the packets in a time window."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from simharq.resolving.arguments import argument, load_to_run
from simharq.resolving.ineffective import warn_of_ineffective_settings
from simharq.running.job import make_job
from simharq.scenario.files import ScenarioLike
from simharq.scenario.values import whole
from simharq.tracing.replay import replay
from simharq_analysis.calls import packet_table
from simharq_analysis.log.folder import EVENTS_FILE
from simharq_analysis.stories.blockers import blockers
from simharq_analysis.stories.story import events_of, header_of, origin_ns, select_events, window_ns
from simharq_analysis.stories.timeline import timeline
from simharq_analysis.support.durations import NS_PER_US, Duration, spelt, unit_for
from simharq_analysis.support.errors import InputError, collecting_warnings
from simharq_analysis.support.files import PathLike, claim, write_text
from simharq_analysis.support.rows import records
from simharq_analysis.support.sheets import Displayed, Sheet, bracketed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from simharq_analysis.pictures.style import Style

_FATE = ("packet", "outcome", "delay_us", "attempts", "drop_hop", "drop_reason")
_LOOKED_BACK, _MOST_CHARTED = 1000, 4
_FORMATS = (".svg", ".png", ".pdf", ".json")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Trace(Displayed):
    """The events of a packet and its fate. For a time window, see ``packets`` for the fates."""

    events: pd.DataFrame
    packets: pd.DataFrame
    packet: int | None = None
    outcome: str | None = None
    delay_us: float | None = None
    attempts: int | None = None
    drop_hop: int | None = None
    drop_reason: str | None = None
    delayed_by: tuple[int, ...] = ()
    """The packets that this one waited for in a queue."""
    _others: pd.DataFrame | None = None
    _name: str
    _window: tuple[int, int]

    def plot(self, *, ax: "Axes | None" = None, style: "Style" = None) -> "Figure":
        """The message sequence chart, with the last few packets that this one waited for."""
        from simharq_analysis.pictures.sequence import chart_figure

        events = self.events
        if self._others is not None:
            events = pd.concat([self._others, events]).sort_values("time_ns", kind="stable")
        return chart_figure(events, self._window, self._title(), ax, style)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the chart (.svg, .png, .pdf), or a Chrome trace for Perfetto (.json)."""
        from simharq_analysis.pictures.perfetto import chrome_trace
        from simharq_analysis.pictures.style import save

        if Path(path).suffix.lower() not in _FORMATS:
            raise InputError(f"cannot write {path}; end its name in {', '.join(_FORMATS)}")
        target = claim(path, overwrite)
        if target.suffix.lower() == ".json":
            write_text(target, json.dumps(chrome_trace(self.events)))
        else:
            save(self.plot(), target)

    def to_dict(self) -> dict[str, Any]:
        """The trace as it appears in JSON."""
        fate = {name: getattr(self, name) for name in (*_FATE, "delayed_by")}
        return fate | {"packets": records(self.packets), "events": records(self.events)}

    def _title(self) -> str:
        if self.packet is None:
            what = f"{len(self.packets)} packet{'s' * (len(self.packets) > 1)}"
        elif self.outcome == "dropped":
            what = (
                f"packet {self.packet} dropped on hop {self.drop_hop or '?'} ({self.drop_reason})"
            )
        elif self.delay_us is None:
            what = f"packet {self.packet} unfinished"
        else:
            verdict = str(self.outcome).replace("_", " ")
            what = f"packet {self.packet} {verdict} after {spelt(self.delay_us)}"
        return f"{self._name}: {what}" if self._name else what

    def _sheets(self) -> list[Sheet]:
        unit = unit_for((header_of(self.events).deadline_ns or 0) / NS_PER_US)
        origin, rows = origin_ns(self.events), timeline(self.events, self._window, unit)
        columns = [f"time ({unit.name})", "packet", "node", "hop", ""]
        shown = range(5) if self.packet is None else (0, 2, 3, 4)
        note = (
            f"Time counts from the packet's generation at {unit.exactly(origin)} {unit.name}"
            if origin
            else ""
        )
        if self.delayed_by:
            full = self.drop_reason == "queue_full"
            verb = "Senders were serving" if full else "It waited for"
            note = f"{verb} the packets {bracketed(self.delayed_by)}"
        cells = [[row[index] for index in shown] for row in rows]
        return [Sheet(self._title(), [columns[index] for index in shown], cells, note)]


def trace(
    source: ScenarioLike | pd.DataFrame,
    packet: int | None = None,
    *,
    start: Duration | None = None,
    until: Duration | None = None,
    packets: int | None = None,
    seed: int | None = None,
    deadline: Duration | None = None,
) -> Trace:
    """Replay a packet of a scenario in SimPy, or pick it from a stored log or a frame of events.

    By default it is packet 0; with ``start`` or ``until``, every packet in that window. An
    isolated packet of any number is replayed at once. ``deadline`` is for a log that names none.
    """
    window = window_ns(start, until)
    if packet is not None:
        packet = argument("packet", whole(0, 2**62), packet)
    elif start is None and until is None:
        packet = 0
    log: Any
    if is_log(source):
        if packets is not None or seed is not None:
            raise InputError("a stored log is not simulated again; leave out --packets and --seed")
        name, log = "", source
    else:
        if deadline is not None:
            raise InputError("--deadline is for stored logs; use --set timing.deadline=...")
        job = make_job(load_to_run(source, packets, seed), "simpy", "events")  # type: ignore[arg-type]
        warn_of_ineffective_settings(job.scenario, job.chain, checks_expectations=True)
        name, log = job.scenario.name, replay(job, packet, window)
    events = select_events(log, packet, window)
    with collecting_warnings():
        fates = packet_table(events, deadline)
    events.attrs = fates.attrs
    fate = records(fates)[0] if packet is not None else {}
    if fate.get("delay_ns") is not None:
        fate["delay_us"] = fate["delay_ns"] / NS_PER_US
    known: dict[str, Any] = {key: fate.get(key) for key in _FATE}
    if packet is not None and header_of(events).independent is False:
        known |= _in_the_way(log, events, packet)
    return Trace(events=events, packets=fates, _name=name, _window=window, **known)


def _in_the_way(log: Any, events: pd.DataFrame, packet: int) -> dict[str, Any]:
    around = events_of(log, range(max(0, packet - _LOOKED_BACK), packet + 1))
    found = blockers(around, packet)
    others = around[around["packet"].isin(found[-_MOST_CHARTED:])]
    others.attrs = events.attrs
    return {"delayed_by": tuple(found), "_others": others if found else None}


def is_log(source: object) -> bool:
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, pd.DataFrame)
    path = Path(source).expanduser()
    return (
        path.suffix.lower() in (".parquet", ".csv", ".tsv", ".txt", ".log", ".gz")
        or (path / EVENTS_FILE).is_file()
    )
