"""A scenario for the user's own links."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from simharq.fitting import copies as copy_rows
from simharq.fitting.budgets import fit_budgets
from simharq.fitting.draft import Draft
from simharq.fitting.outage import HopFit, fit_hop
from simharq.fitting.timing import fit_timing, fit_traffic
from simharq.scenario import limits
from simharq.scenario.problems import ScenarioError
from simharq.scenario.scenario import Scenario
from simharq_analysis.calls import deadline_ns_of, open_for
from simharq_analysis.log.measured import holds_events
from simharq_analysis.log.reading import Columns, Gaps, LogLike, Missing, Reading
from simharq_analysis.log.rows import Sheet as LogSheet
from simharq_analysis.log.schema import Header, to_frame
from simharq_analysis.log.source import located, table_in
from simharq_analysis.support.durations import Duration
from simharq_analysis.support.errors import InputError, warn
from simharq_analysis.support.sheets import Displayed, Sheet, bracketed


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Fit(Displayed):
    """What a log says of its links. It prints as the scenario's file."""

    outage: tuple[tuple[float, ...], ...]
    """For each hop, the share of packets still undecoded after 1, 2, … copies."""
    tried: tuple[tuple[int, ...], ...]
    """The copies behind each share."""
    upper_bounds: tuple[bool, ...]
    """For each hop, whether its last share is an upper 95% bound, as no failure was seen there."""
    notes: tuple[str, ...]
    scenario: Scenario
    _text: str

    def to_toml(self) -> str:
        """The scenario's file, with comments on what each value rests on."""
        return self._text

    def to_dict(self) -> dict[str, Any]:
        """The fit as it appears in JSON."""
        values = {
            name: getattr(self, name) for name in ("outage", "tried", "upper_bounds", "notes")
        }
        return values | {"scenario": self.scenario.to_dict()}

    def _sheets(self) -> list[Sheet]:
        return [Sheet("", [], [], self._text.rstrip())]


def fit(
    log: LogLike,
    deadline: Duration | None = None,
    *,
    received: LogLike | None = None,
    columns: Columns | None = None,
    time_unit: str | None = None,
    missing: Missing | None = None,
    gaps: Gaps | None = None,
) -> Fit:
    """A scenario from a log with attempts, as events or as a row for each copy.

    It has each hop's ``outage``, and the budgets, delays and traffic that the log shows. The
    options are those of `simharq_analysis.analyze`.
    """
    reading, draft = Reading(received, columns, time_unit, missing, gaps), Draft()
    deadline_ns = None if deadline is None else deadline_ns_of(deadline)
    copies, events, header, read_as = _read(log, deadline, reading)
    hops = header.hops or int(copies["hop"].max())
    if hops > limits.HOPS:
        raise InputError(f"the log has {hops:,} hops; the limit is {limits.HOPS}")
    fits = [fit_hop(copies[copies["hop"] == hop], hop) for hop in range(1, hops + 1)]
    name = "a frame" if isinstance(log, pd.DataFrame) else Path(log).name
    draft.remark(
        f"Fitted to {len(copies):,} copies in {name}."
        + f" Read: {'; '.join(read_as)}." * bool(read_as)
    )
    _write_outage(draft, fits)
    if events is None:
        draft.set(
            "protocol.q", copies.groupby("hop")["attempt"].max().tolist(), "the most copies seen"
        )
        draft.untimed()
    else:
        fit_budgets(draft, events, hops)
        fit_timing(draft, events, header, hops)
        fit_traffic(draft, events, header)
    if deadline_ns := deadline_ns or header.deadline_ns:
        draft.set_durations("timing.deadline", [deadline_ns])
    else:
        draft.remark("No deadline was given, so it is q_sum × T; set timing.deadline.")
    try:
        scenario = Scenario(name="fitted", **tomllib.loads(draft.text()))
    except ScenarioError as error:
        raise InputError(f"the log fits no scenario: {error}") from None
    return Fit(
        outage=tuple(hop.outage for hop in fits),
        tried=tuple(hop.tried for hop in fits),
        upper_bounds=tuple(hop.ends_in_a_bound for hop in fits),
        notes=tuple(draft.remarks),
        scenario=scenario,
        _text=draft.text(),
    )


def _read(
    log: LogLike, deadline: Duration | None, reading: Reading
) -> tuple[pd.DataFrame, pd.DataFrame | None, Header, Sequence[str]]:
    """The copies; the events, if it has any; its header; and how its columns were read."""
    with located(log) as source:
        sheet = LogSheet(table_in(source, reading), reading)
        is_chosen = "failed" in reading.headings
        if copy_rows.has_a_row_per_copy(sheet) and (is_chosen or not holds_events(sheet)):
            return copy_rows.copies_in_rows(sheet, reading), None, Header(), sheet.read_as
        if not holds_events(sheet):
            sheet.refuse(
                "it shows no attempts. A fit needs events, as from --record events, or a row for "
                "each copy, with --column attempt=HEADING --column failed=HEADING"
            )
    opened = open_for(log, deadline, reading)
    events = copy_rows.numbered(to_frame(pa.concat_tables(opened.chunks()), opened.header))
    return copy_rows.copies_in_events(events), events, opened.header, opened.remarks.read_as


def _write_outage(draft: Draft, fits: Sequence[HopFit]) -> None:
    lines = []
    for number, hop in enumerate(fits, 1):
        bound = "; none failed at the last, so that is an upper 95% bound" * hop.ends_in_a_bound
        lines.append(
            f"  {bracketed(hop.outage)},  # hop {number}, tried {bracketed(hop.tried)}{bound}"
        )
    draft.write("network.outage", "\n".join(["[", *lines, "]"]))
    draft.remark(
        "outage is the share of packets still undecoded after 1, "
        "2, ... copies. The log says nothing "
        "of copies past the end of a list, so the model takes them to be of no help."
    )
    if bounded := [str(number) for number, hop in enumerate(fits, 1) if hop.ends_in_a_bound]:
        warn(
            f"no copy failed at the last attempt on hop {', '.join(bounded)}, "
            "so that outage is an upper 95% bound"
        )
    if bursty := [str(number) for number, hop in enumerate(fits, 1) if hop.bursty]:
        draft.doubt(
            f"failures on hop {', '.join(bursty)} come in bursts, "
            "but the model takes packets to be "
            "independent: it will understate losses in a row, queueing and the PDV under load"
        )
