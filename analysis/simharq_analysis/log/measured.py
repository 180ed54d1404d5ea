"""Logs from testbeds and other simulators, in whatever shape they have. They are read whole."""

from collections.abc import Sequence

import numpy as np

from simharq_analysis.log.chunks import Log
from simharq_analysis.log.fates import REASONS
from simharq_analysis.log.numbering import names_of
from simharq_analysis.log.per_event import Matched
from simharq_analysis.log.per_packet import read_packets
from simharq_analysis.log.ping import read_ping
from simharq_analysis.log.reading import Reading, Remarks
from simharq_analysis.log.rows import NO_TIME, RECEIVE, SEND, Rows, Sheet
from simharq_analysis.log.schema import Event, Header
from simharq_analysis.support.errors import InputError, warn
from simharq_analysis.tables.blocks import TextFile
from simharq_analysis.tables.notations import is_text

_OF_EVENTS = (
    "packet",
    "time",
    "event",
    "node",
    "hop",
    "attempt",
    "counter",
    "snr",
    "reason",
    "source",
)


def ping_log(file: TextFile, reading: Reading) -> Log:
    for option in {"--received", "--column", "--time-unit"}.intersection(reading.options):
        raise InputError(f"it is the output of ping, which has no use for {option}")
    fates, remarks = read_ping(file, reading)
    return Log(Header(spaced=True), packets=lambda: fates.tables(REASONS), remarks=remarks)


def holds_events(sheet: Sheet) -> bool:
    """A column such as ``type`` need not be of events, if the rows show delays by themselves."""
    roles = sheet.roles
    if "event" not in roles or roles["event"].chosen:
        return "event" in roles
    chosen = any(roles[role].chosen for role in roles.keys() & {"delay", "received"})
    whole = "delay" in roles or roles.keys() >= {"sent", "received"}
    return (
        not chosen
        and ("time" in roles or not whole)
        and (roles["event"].heading.lower() != "type" or not whole)
    )


def one_file(sheet: Sheet, reading: Reading) -> Log:
    require_chosen([sheet], reading)
    if holds_events(sheet):
        for role in ("packet", "time"):
            if role not in sheet.roles:
                sheet.refuse(
                    f"it has events, but no column {role}; name it with --column {role}=HEADING"
                )
        log = _matched([sheet], _events_in(sheet), reading)
    else:
        fates, remarks, timed = read_packets(sheet, reading)
        log = Log(
            Header(spaced=not timed), packets=lambda: fates.tables(sheet.reasons), remarks=remarks
        )
    warn_of_unused([sheet], reading)
    return log


def ends_in(sheet: Sheet, role: str) -> Rows:
    """Of a sender's file or a receiver's, as events."""
    known = [name for name in (role, "time") if name in sheet.roles]
    if "packet" not in sheet.roles or not known:
        sheet.refuse(
            "it needs each packet's name and time; pass --column "
            "packet=HEADING --column time=HEADING"
        )
    if "event" in sheet.roles and sheet.roles["event"].heading.lower() != "type":
        sheet.roles["time"] = sheet.roles[known[0]]
        return _with_verdicts(sheet.read(["packet", "time", "event", *sheet.verdicts()]))
    known.sort(key=lambda name: not sheet.roles[name].chosen)
    rows = sheet.read(["packet", known[0], *(sheet.verdicts() if role == "received" else ())])
    times_ns, failed = rows[known[0]], rows.get("failed", False) | rows.get("passed", False)
    if not (timed := (times_ns != NO_TIME) & np.logical_not(failed)).all():
        if role == "sent":
            raise InputError(f"row {np.argmin(timed) + 1} has no time")
        sheet.names, times_ns = [names.filter(timed) for names in sheet.names], times_ns[timed]
    return {
        "time": times_ns,
        "event": np.full(times_ns.size, SEND if role == "sent" else RECEIVE, np.int8),
    }


def two_files(sheets: Sequence[Sheet], ends: Sequence[Rows], reading: Reading) -> Log:
    warn_of_unused(sheets, reading)
    sheets[1].read_as = [f"in the receiver's file, {how}" for how in sheets[1].read_as]
    rows = {name: np.concatenate([part[name] for part in ends]) for name in ("time", "event")}
    return _matched(sheets, rows, reading)


def require_chosen(sheets: Sequence[Sheet], reading: Reading) -> None:
    for role, heading in reading.headings.items():
        if not any(role in sheet.roles and sheet.roles[role].chosen for sheet in sheets):
            sheets[role == "received" and len(sheets) > 1].refuse(
                f"it has no column {heading!r:.60}, which --column names for {role}"
            )


def warn_of_unused(sheets: Sequence[Sheet], reading: Reading) -> None:
    used = {
        how.partition(" from ")[0].rpartition(" ")[2] for sheet in sheets for how in sheet.read_as
    }
    used |= {"passed"} if "outcome" in used else set()
    for role in reading.headings.keys() - used:
        warn(f"--column {role} has no effect on a log of this shape")
    if reading.time_unit and not any(sheet.uses_time_unit for sheet in sheets):
        warn("--time-unit has no effect: every time that is read has its own unit")


def _events_in(sheet: Sheet) -> Rows:
    # A node that has a name can only tell sources apart.
    if (
        "node" in sheet.roles
        and is_text(sample := sheet.sample("node"))
        and any(map(str.isalpha, "".join(sample[:50].drop_null().to_pylist()).replace("NA", "")))
    ):
        sheet.roles.setdefault("source", sheet.roles.pop("node"))
    return _with_verdicts(sheet.read([*_OF_EVENTS, *sheet.verdicts()]))


def _with_verdicts(rows: Rows) -> Rows:
    """A reception that is marked as failed is no arrival."""
    for role in rows.keys() & {"failed", "passed"}:
        rows["event"][rows.pop(role) & (rows["event"] == RECEIVE)] = Event.DECODE_FAIL
    return rows


def _matched(sheets: Sequence[Sheet], rows: Rows, reading: Reading) -> Log:
    roles, names = sheets[0].roles, names_of(*(sheet.names for sheet in sheets))
    for sheet in sheets:
        sheet.names = []
    source = roles.get("source") or roles.get("node")
    joining = f"{source.heading if source else 'SOURCE'}+{roles['packet'].heading}"
    matched = Matched(rows, names, sheets[0].reasons, reading, joining)
    return Log(
        Header(),
        events=matched.tables,
        packets=None if matched.has_attempts else lambda: matched.fates.tables(sheets[0].reasons),
        remarks=Remarks(
            tuple(how for sheet in sheets for how in sheet.read_as), matched.duplicates
        ),
    )
