"""A log's copies: on which hop, at which attempt, and whether each was decoded."""

import re

import numpy as np
import pandas as pd

from simharq_analysis.log.conventions import announce_shift
from simharq_analysis.log.measured import require_chosen, warn_of_unused
from simharq_analysis.log.reading import Reading
from simharq_analysis.log.rows import Sheet
from simharq_analysis.support.errors import InputError, warn

_VISIT = ["packet", "hop"]


def has_a_row_per_copy(sheet: Sheet) -> bool:
    return "attempt" in sheet.roles and bool(sheet.roles.keys() & {"failed", "passed"})


def copies_in_rows(sheet: Sheet, reading: Reading) -> pd.DataFrame:
    require_chosen([sheet], reading)
    for option in {"--received", "--missing", "--gaps"}.intersection(reading.options):
        raise InputError(f"it has a row for each copy, and so no use for {option}")
    outcome = "failed" if "failed" in sheet.roles else "passed"
    # Whatever tells the links apart will do for a hop: a number, a name or a direction.
    links = sheet.roles.pop("hop", None)
    sheet.roles |= {"source": links} if links else {}
    rows = sheet.read(["attempt", outcome, "source"])
    hop, attempt = np.ones_like(rows["attempt"]), rows["attempt"]
    if links:
        names = _in_order_of_hops(sheet.sources)
        hop = np.array([names.index(name) + 1 for name in sheet.sources])[rows["source"]]
        sheet.read_as.append(
            f"hop from {links.heading!r:.60}, in the order {', '.join(names):.200}"
        )
    pooled = ["source"] * (not links and len(sheet.sources) > 1)
    if "direction" in sheet.roles and len(sheet.sample("direction").unique()) > 1:
        pooled.append("direction")
    for heading in (sheet.roles[role].heading for role in pooled):
        warn(
            f"the rows of every {heading!r:.60} are pooled into one hop; "
            f"--column hop={heading:.60} parts them"
        )
    warn_of_unused([sheet], reading)
    if attempt.min() < 0:
        raise InputError(f"row {attempt.argmin() + 1} has no attempt")
    if sheet.roles["attempt"].heading.lower() == "rv" and attempt.max() <= 3:
        attempt = _rounds_of(attempt)
    if attempt.min() == 0:
        announce_shift("attempt", 0)
    return pd.DataFrame(
        {"hop": hop, "attempt": attempt + (attempt.min() == 0), "failed": rows[outcome]}
    )


def _in_order_of_hops(names: list[str]) -> list[str]:
    """By their numbers, if they differ in nothing else."""
    if len({re.sub(r"\d+", "", name) for name in names}) == 1:
        return sorted(names, key=lambda name: (len(name), name))
    warn(f"hops are taken in the order in which they turn up: {', '.join(names):.200}")
    return names


def _rounds_of(versions: np.ndarray) -> np.ndarray:
    """Each round has at most the copies of the one before, which shows the versions' order."""
    if (versions == 2).sum() <= (versions == 1).sum():
        return versions
    warn("the redundancy versions are read as rounds in the order 0, 2, 3, 1")
    return np.asarray(np.array([0, 3, 1, 2])[versions])


def numbered(events: pd.DataFrame) -> pd.DataFrame:
    """In order of time, with a hop for every row, and attempts for copies that have none."""
    events = events.sort_values("time_ns", kind="stable")
    if (
        events["hop"].isna().all()
        and (events["event"] == "decode_ok").groupby(events["packet"]).sum().max() > 1
    ):
        raise InputError(
            "packets are decoded more than once, but on no hop; pass --column hop=HEADING"
        )
    events = events.assign(
        hop=events["hop"].fillna(1).astype(np.int64), event=events["event"].astype(str)
    )
    for kinds in (["transmit"], ["decode_ok", "decode_fail"]):
        rows = events["event"].isin(kinds)
        counted = events[rows].groupby(_VISIT).cumcount() + 1
        events.loc[rows, "attempt"] = events.loc[rows, "attempt"].fillna(counted)
    return events


def copies_in_events(events: pd.DataFrame) -> pd.DataFrame:
    """By the receivers' verdicts if the log has them, and otherwise by what the senders did."""
    kind = events["event"]
    sent = events[kind == "transmit"]
    if (kind == "decode_fail").any() or ((kind == "decode_ok").any() and sent.empty):
        judged = events[kind.isin(["decode_ok", "decode_fail"])]
        return judged[["hop", "attempt"]].assign(failed=judged["event"] == "decode_fail")
    if sent.empty:
        raise InputError(
            "the log shows no attempts; it needs events such as transmit or decode_fail, or a row "
            "for each copy, with --column attempt=HEADING --column failed=HEADING"
        )
    heard = events[kind.isin(["decode_ok", "deliver"])]
    heard = heard.assign(hop=heard["hop"].where(heard["event"] == "decode_ok", sent["hop"].max()))
    onward = sent.assign(hop=sent["hop"] - 1)
    signs = pd.concat([heard, events[kind == "ack"], onward])
    passed_ns = sent.join(signs.groupby(_VISIT)["time_ns"].min().rename("passed"), on=_VISIT)[
        "passed"
    ]
    sent = sent[~(sent["time_ns"] >= passed_ns) | (sent["attempt"] == 1)]
    passed, is_last = passed_ns[sent.index].notna(), ~sent.duplicated(_VISIT, keep="last")
    ended = sent["packet"].isin(events.loc[kind.isin(["deliver", "drop"]), "packet"])
    if not (kind == "decode_ok").any() and not is_last.all():
        warn("the log has no decodings, so a copy whose ACK was lost may count as failed")
    return sent[["hop", "attempt"]].assign(failed=~(passed & is_last))[~is_last | passed | ended]
