"""A log with a row for each packet: when it was sent and received, or its delay alone."""

import numpy as np

from simharq_analysis.log.fates import LOST, UNFINISHED, UNKNOWN, dropped
from simharq_analysis.log.losses import Fates, report_duplicates, require_causal, settle
from simharq_analysis.log.numbering import Ints, Names, names_of
from simharq_analysis.log.reading import Reading, Remarks
from simharq_analysis.log.rows import NO_TIME, YES_OR_NO, Rows, Sheet
from simharq_analysis.support.durations import NEVER_NS
from simharq_analysis.support.errors import InputError, warn


def read_packets(sheet: Sheet, reading: Reading) -> tuple[Fates, Remarks, bool]:
    """The last says whether the log has times, and not just delays."""
    _recast_roles(sheet, reading)
    rows = sheet.read(["packet", *_times_to_read(sheet, reading), "failed", "passed", "reason"])
    sent_ns, delays_ns = _sent_and_delays(rows)
    failed = np.zeros(delays_ns.size, bool) | rows.get("failed", False) | rows.get("passed", False)
    arrived = (delays_ns != NO_TIME) & ~failed
    if 2 * (doubted := int((failed & (delays_ns > 0)).sum())) > failed.size:
        warn(
            f"{doubted:,} rows have a delay and yet are marked as lost; if their mark is of "
            "success, name its column with --column failed=HEADING or --column passed=HEADING"
        )
    require_causal(delays_ns[arrived])
    fates = np.where(arrived, delays_ns, UNFINISHED)
    reason = rows.get("reason", np.array(-1))
    fates = np.where(
        failed | (~arrived & (reason > UNKNOWN)),
        dropped(0, np.where(reason < 0, LOST, reason).astype(np.int64)),
        fates,
    )
    shows_losses = bool(reading.gaps or not arrived.all() or rows.keys() & {"failed", "passed"})
    del rows, delays_ns

    is_named = bool(sheet.names)
    names = names_of(sheet.names) if is_named else Names(np.arange(fates.size), None, None)
    if "attempt" in sheet.roles and sent_ns is not None and (np.diff(names.keys) <= 0).any():
        sent_ns = _since_first_copy(names.keys, sheet.read(["attempt"])["attempt"], sent_ns, fates)
    kept, duplicates = _first_arrivals(names.keys, sent_ns, fates) if is_named else (None, 0)
    if sent_ns is not None and (np.diff(sent_ns) < 0).any():
        kept = np.arange(fates.size) if kept is None else kept
        kept = kept[np.argsort(sent_ns[kept], kind="stable")]
    if kept is not None:
        names, fates, sent_ns = (
            names.at(kept),
            fates[kept],
            None if sent_ns is None else sent_ns[kept],
        )
    if not shows_losses:
        warn(
            "every row is of a packet that arrived, and a file of "
            "arrivals alone cannot show losses; "
            "the PDP is 0 by construction"
        )
    end_ns = None if sent_ns is None else int((sent_ns + np.maximum(fates, 0)).max())
    generated_ns = one_after_another(fates) if sent_ns is None else sent_ns
    remarks = Remarks(tuple(sheet.read_as), report_duplicates(duplicates), shows_losses)
    return settle(names, generated_ns, fates, end_ns, reading), remarks, sent_ns is not None


def one_after_another(fates: Ints) -> Ints:
    """Times for packets of which only the order is known."""
    return np.arange(fates.size) * min(2 * int(fates.max(initial=0)) + 1000, NEVER_NS // fates.size)


def _recast_roles(sheet: Sheet, reading: Reading) -> None:
    """Where a usual heading means something else."""
    roles = sheet.roles
    if sheet.holds_summaries and not reading.columns:
        sheet.refuse(
            "its rows sum up many packets each; a log needs a row for each packet or event"
        )
    received = roles.get("received")
    is_plain = received and not (received.chosen or received.unit) and "delay" in roles
    if is_plain and "passed" not in roles and sheet.holds_only("received", YES_OR_NO):
        roles["passed"] = roles.pop("received")
    if "delay" in roles and roles.keys() >= {"sent", "received"} and not roles["delay"].chosen:
        is_timed = sheet.has_unit("sent") and sheet.has_unit("received")
        if is_timed and "duration" in roles["delay"].heading.lower():  # It may be the airtime.
            del roles["delay"]


def _since_first_copy(keys: Ints, attempts: Ints, sent_ns: Ints, fates: Ints) -> Ints:
    """By copy, when its packet's first was sent. The delays in ``fates`` grow to match."""
    order = np.lexsort((sent_ns, keys))
    retries = np.append(False, (np.diff(keys[order]) == 0) & (np.diff(attempts[order]) > 0))
    first_ns = np.empty_like(sent_ns)
    first_ns[order] = sent_ns[order][~retries][(~retries).cumsum() - 1]
    fates += (sent_ns - first_ns) * (fates >= 0)
    return first_ns


def _times_to_read(sheet: Sheet, reading: Reading) -> list[str]:
    roles = sheet.roles

    def is_sure(role: str) -> bool:
        return role in roles and (roles[role].chosen or sheet.has_unit(role))

    has_both = "received" in roles and bool(roles.keys() & {"sent", "time"})
    start = "sent" if "sent" in roles else "time"
    if "delay" in roles:
        prefers_both = has_both and (
            roles["received"].chosen
            or roles[start].chosen
            or not (is_sure("delay") or reading.time_unit)
        )
        if roles["delay"].chosen or not prefers_both:
            # Beside a delay, times only order the packets, so a unit that is in doubt is not used.
            return ["delay", *[role for role in ("sent", "received") if is_sure(role)]]
    if has_both:
        return [start, "received"]
    if roles.keys() >= {"sent", "time"} and roles["time"].chosen:
        return ["sent", "time"]
    if roles.keys() >= {"attempt"} and roles.keys() & {"failed", "passed"}:
        sheet.refuse("it has a row for each copy, and no delays; `simharq fit` reads such a log")
    return sheet.refuse(
        "it shows no delays. Name the columns with --column "
        "sent=HEADING --column received=HEADING, or "
        "--column delay=HEADING, or --column time=HEADING --column "
        "event=HEADING --column packet=HEADING; or "
        "add the receiver's file with --received PATH"
    )


def _sent_and_delays(rows: Rows) -> tuple[Ints | None, Ints]:
    sent_ns = rows.get("sent", rows.get("time"))
    received_ns = rows.get("received", rows.get("time"))
    if "delay" in rows:
        delays_ns = rows["delay"]
        if "received" in rows:  # A packet that never came may have been given a delay of 0.
            delays_ns[(rows["received"] == NO_TIME) & (delays_ns <= 0)] = NO_TIME
        if sent_ns is None and received_ns is not None:
            sent_ns = np.where(
                (received_ns == NO_TIME) | (delays_ns == NO_TIME), NO_TIME, received_ns - delays_ns
            )
        return None if sent_ns is None or NO_TIME in sent_ns else sent_ns, delays_ns
    assert sent_ns is not None
    assert received_ns is not None
    arrived = received_ns != NO_TIME
    # No clock is so far off that different packets all arrive at the instant 0 or before it.
    marked = arrived & (received_ns <= 0) & (received_ns < sent_ns)
    if marked.any() and np.ptp(received_ns[marked]) == 0 and (sent_ns[marked] > 0).any():
        warn(f"{marked.sum():,} times of arrival are 0 or −1, and are taken to mark losses")
        arrived &= ~marked
    if (unsent := sent_ns == NO_TIME).any():
        if (unsent & arrived).any() or unsent.all():
            raise InputError(
                f"row {np.argmax(unsent & (arrived | unsent.all())) + 1} has no time of sending"
            )
        return None, np.where(arrived, received_ns - sent_ns, NO_TIME)
    return sent_ns, np.where(arrived, received_ns - sent_ns, NO_TIME)


def _first_arrivals(keys: Ints, sent_ns: Ints | None, fates: Ints) -> tuple[Ints | None, int]:
    """The rows to keep, unless all are, and how many others arrived.

    Rows with one name are of one packet if they were sent at one time; or without times, if fewer
    than half of all names come between them.
    """
    if (np.diff(keys) > 0).all():
        return None, 0
    order = np.argsort(keys, kind="stable") if sent_ns is None else np.lexsort((sent_ns, keys))
    same = np.diff(keys[order]) == 0
    same &= (
        np.diff(order) <= max(2, (~same).sum() // 2)
        if sent_ns is None
        else np.diff(sent_ns[order]) == 0
    )
    if not same.any():
        return None, 0
    packet, ordered = np.append(0, ~same).cumsum(), fates[order]
    by_merit = np.lexsort((np.where(ordered >= 0, ordered, NEVER_NS + ordered), packet))
    best = order[by_merit[np.append(True, ~same)]]
    return np.sort(best), int((fates >= 0).sum() - (fates[best] >= 0).sum())
