"""The usual headings of a log, and what each column is for."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from simharq_analysis.support.errors import InputError
from simharq_analysis.tables.cells import column_name

TIMES = ("time", "sent", "received", "delay")
_UNITS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec msecs millis millisec millisecs millisecond milliseconds",
    "us": "us usec usecs micros microsec microsecs microsecond microseconds",
    "ns": "ns nsec nsecs nanos nanosec nanosecs nanosecond nanoseconds",
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words.split()}
_SUCCESS = ("success", "ok", "crcok", "crc", "acked", "decoded")
_WHEN = ("time", "timestamp", "timestamps", "ts", "stamp", "t", "at", "epoch", "wall", "")


def _joined(firsts: str, seconds: Sequence[str]) -> list[str]:
    return [name for a in firsts.split() for b in seconds for name in (a + b, b + a)]


# Each without its unit or any mark between words, the best first.
_HEADINGS = {
    "packet": [
        "packet",
        *_joined(
            "packet pkt seq sequence msg message sample",
            ("id", "no", "nr", "num", "number", "uid", "seq", ""),
        ),
        *("icmpseq", "sn", "uid", "id", "jid"),
    ],
    "event": ["event", "eventtype", "eventname", "evt", "action", "type"],
    "time": ["time", "timestamp", "simtime", "t", "ts", "datetime", "epoch", "frametimeepoch"],
    "sent": _joined(
        (
            "generated generation gen created creation sent send tx pub publish "
            "published transmit sender departure start"
        ),
        _WHEN,
    ),
    "received": _joined(
        (
            "received receive recv rcv rcvd rx sub arrival arrived "
            "delivered delivery reception receiver end"
        ),
        _WHEN,
    ),
    "delay": [
        *_joined("delay latency", ("", "e2e", "endtoend", "oneway", "packet", "total")),
        "owd",
        "e2e",
        "rtt",
        "duration",
    ],
    "hop": ["hop"],
    "node": ["node"],
    "attempt": ["attempt", "try", "harqround", "round", "rv"],
    "counter": ["counter"],
    "failed": [
        "failed",
        "fail",
        "corrupt",
        "corrupted",
        "lost",
        "islost",
        "loss",
        "dropped",
        "crcerror",
    ],
    "passed": ["outcome", "status", "result", *_SUCCESS],
    "snr": ["snr", "snrdb", "sinrdb"],
    "reason": ["reason", "dropreason"],
    "source": [
        *_joined("src source flow sender device ue mote", ("", "id", "addr")),
        "nodeid",
        "rnti",
        "imsi",
        "from",
    ],
    "direction": ["direction", "dlul", "uldl"],
}
_OF_SUMMARIES = {"stddev", "ntxpdus", "nrxpdus"}
_MOST_SHOWN = 30


class Role(NamedTuple):
    places: tuple[int, ...]
    """More than one for a packet's name, and for a fraction of a second before its seconds."""
    heading: str
    unit: str | None
    chosen: bool
    """By the user."""


def parts_of(heading: str) -> tuple[str, str | None]:
    """``txTime (µs)`` is ``txtime``, in us."""
    words = column_name(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)).split("_")
    if len(words) > 1 and words[-1] in _UNIT_OF:
        return "".join(word for word in words[:-1] if word != "in"), _UNIT_OF[words[-1]]
    return "".join(words), None


def count_known(headings: Sequence[str], chosen: dict[str, str]) -> int:
    """How many roles a line would fill, if it were the header."""
    stems, names = {parts_of(heading)[0] for heading in headings}, set(map(column_name, headings))
    named = sum(
        column_name(heading) in names for heading in chosen.values() if not heading.isdecimal()
    )
    return 2 * named + sum(not stems.isdisjoint(known) for known in _HEADINGS.values())


def roles_in(headings: Sequence[str], chosen: dict[str, str]) -> dict[str, Role]:
    """The chosen headings that the table has, and then the usual ones."""
    parts, roles = [parts_of(heading) for heading in headings], {}
    for role, heading in chosen.items():
        whole = _place(heading, headings)
        places = (
            [whole]
            if whole is not None or role != "packet"
            else [_place(one, headings) for one in heading.split("+")]
        )
        if found := tuple(place for place in places if None not in places and place is not None):
            roles[role] = Role(
                found,
                "+".join(headings[place].strip() for place in found),
                parts[found[0]][1],
                True,
            )
    taken = {place for role in roles.values() for place in role.places}
    for role, known in _HEADINGS.items():
        ranks = {
            place: (known.index(stem), list(_UNITS)[::-1].index(unit) if unit else len(_UNITS))
            for place, (stem, unit) in enumerate(parts)
            if stem in known and place not in taken and (role in TIMES or not unit)
        }
        if ranks and role not in roles:
            best = [place for place, rank in ranks.items() if rank == min(ranks.values())]
            if best[1:]:
                raise InputError(
                    f"it has two columns named {column_name(headings[best[0]])}; keep one"
                )
            roles[role] = Role((best[0],), headings[best[0]].strip(), parts[best[0]][1], False)
            taken.add(best[0])
    for role in roles.keys() & set(TIMES):
        stem, unit = parts[roles[role].places[0]]
        if unit not in (None, "s") and (stem, "s") in parts:
            roles[role] = roles[role]._replace(
                places=(*roles[role].places, parts.index((stem, "s")))
            )
    return roles


def holds_summaries(headings: Sequence[str]) -> bool:
    return not _OF_SUMMARIES.isdisjoint(parts_of(heading)[0] for heading in headings)


def names_success(heading: str) -> bool:
    return parts_of(heading)[0] in _SUCCESS


def listing(headings: Sequence[str], has_header: bool) -> str:
    if not has_header:
        return f"It has no header, so its columns go by their numbers, 1 to {len(headings)}"
    names = [f"{heading.strip()!r:.40}" for heading in headings[:_MOST_SHOWN]]
    more = f" and {len(headings) - _MOST_SHOWN:,} more" * (len(headings) > _MOST_SHOWN)
    return f"Its headings are {', '.join(names) or 'none'}{more}"


def _place(heading: str, headings: Sequence[str]) -> int | None:
    for spell in (
        str.strip,
        column_name,
        lambda name: parts_of(name)[0] if not parts_of(heading)[1] else None,
    ):
        if spell(heading) and spell(heading) in (names := list(map(spell, headings))):
            return names.index(spell(heading))
    is_number = (
        heading.strip().isdecimal() and len(heading) < 9 and 0 < int(heading) <= len(headings)
    )
    return int(heading) - 1 if is_number else None
