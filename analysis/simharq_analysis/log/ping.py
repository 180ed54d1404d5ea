"""The output of ping, as Linux, macOS and BusyBox write it."""

import itertools
import re
from decimal import Decimal

import numpy as np

from simharq_analysis.log.fates import UNFINISHED
from simharq_analysis.log.losses import Fates, report_duplicates, settle
from simharq_analysis.log.numbering import Ints, Names
from simharq_analysis.log.per_packet import one_after_another
from simharq_analysis.log.reading import Reading, Remarks
from simharq_analysis.support.errors import InputError, warn
from simharq_analysis.tables.blocks import TextFile

_START = re.compile(r"^PING6?[ (].*bytes.*$", re.MULTILINE)
_LINE = re.compile(
    r"\b(?:icmp_[sr]eq|seq)[= ](\d{1,9})\b(?:.*\btime[=<](\d{1,9}(?:[.,]\d{1,9})?) ?ms)?"
)
_SUMMARY = re.compile(r"(\d{1,9}) packets transmitted, (\d{1,9}) (packets )?received")
_OTHER_PINGS = re.compile(r"^Reply from \S+: (bytes=\d+ )?time[=<]|^\S+ +: \[\d+\], \d+ bytes")
_CYCLE, _MOST_SENT = 2**16, 10**8
_HOW = "ping's output: packet from icmp_seq; delay from time, in ms, which is a round trip"


def is_ping(lines: list[str]) -> bool:
    for line in filter(_OTHER_PINGS.search, lines[:20]):
        raise InputError(
            f"{line.strip()!r:.60} is from fping or Windows' ping; only the ping of Linux, macOS "
            "and BusyBox is read. Write a table with the columns seq and delay_ms"
        )
    return any(_START.match(line) or re.search(r"bytes from .*seq=\d", line) for line in lines[:20])


def read_ping(file: TextFile, reading: Reading) -> tuple[Fates, Remarks]:
    text = b"".join(file.blocks()).decode()
    edges = sorted({0, len(text), *(start.start() for start in _START.finditer(text))})
    runs = [_run(text[start:stop]) for start, stop in itertools.pairwise(edges)]
    fates = np.concatenate([fates for fates, _ in runs])
    if not fates.size:
        raise InputError("it is the output of ping, but shows no packet")
    numbers = np.arange(fates.size)
    remarks = Remarks((_HOW,), report_duplicates(sum(count for _, count in runs)))
    return settle(
        Names(numbers, numbers, None), one_after_another(fates), fates, None, reading
    ), remarks


def _run(text: str) -> tuple[Ints, int]:
    """The delays of one call of ping, and its duplicates."""
    summary, start = _SUMMARY.search(text), _START.match(text)
    delays_ns, latest, lowest, duplicates = dict[int, int](), -1, _CYCLE, 0
    for number, milliseconds in _LINE.findall(text):
        wraps = round((latest - int(number)) / _CYCLE) if latest >= 0 else 0
        packet = int(number) + _CYCLE * max(wraps, 0)
        latest, lowest = max(latest, packet), min(lowest, packet)
        if milliseconds:
            duplicates += packet in delays_ns
            delays_ns.setdefault(packet, round(Decimal(milliseconds.replace(",", ".")) * 10**6))
    # Linux counts from 1. The others count from 0, and word their first and last lines otherwise.
    from_zero = (
        summary[3] if summary else start and re.search(r"^PING6\(|: \d+ data bytes", start[0])
    )
    first = min(lowest, 0 if from_zero else 1) if summary or start else lowest
    sent = int(summary[1]) if summary else max(latest + 1 - first, 0)
    if summary and (int(summary[2]) != len(delays_ns) or latest >= first + sent):
        raise InputError(
            f"ping's summary counts {summary[2]} replies to {sent:,} packets, but its lines show "
            f"{len(delays_ns):,}; it needs every line, and so no -q or -f"
        )
    if sent > _MOST_SENT:
        raise InputError(f"ping sent {sent:,} packets; the limit is {_MOST_SENT:,}")
    if sent and not summary:
        warn("ping's summary is missing, so losses after the last line cannot be seen")
    fates = np.full(sent, UNFINISHED)
    fates[np.array(list(delays_ns), np.int64) - first] = list(delays_ns.values())
    return fates, duplicates
