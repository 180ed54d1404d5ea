"""From the columns that a log has, under any spelling and type, to the standard ones."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simharq_analysis.log.fates import MOST_REASONS, REASONS
from simharq_analysis.log.schema import EVENT_SCHEMA, EVENTS, OUTCOMES, PACKET_SCHEMA
from simharq_analysis.support.errors import InputError
from simharq_analysis.tables.arrays import labels
from simharq_analysis.tables.cells import Column, Origin, column_name, with_units

LARGEST = {"packet": 2**62, "node": 10**4, "hop": 10**4, "attempt": 10**9, "counter": 10**9}
_OUTCOMES = {name: name for name in OUTCOMES} | {"delivered": "on_time", "lost": "dropped"}
_TIMES = ("time", "generated", "delay")


def holds_events(headings: Sequence[str]) -> bool:
    """False for a packet table."""
    names = {column_name(heading) for heading in headings}
    return "event" in names or "outcome" not in names


def event_columns(headings: Sequence[str]) -> dict[str, int]:
    """The position of each column that has a meaning; others are left alone."""
    optional = ("node", "hop", "attempt", "counter", "snr", "reason")
    return _find(headings, "log", ("packet", "event", "time"), optional)


def packet_columns(headings: Sequence[str]) -> dict[str, int]:
    required = ("packet", "outcome", "generated", "delay")
    return _find(headings, "packet table", required, ("attempts", "drop_hop", "drop_reason"))


def standard_events(cells: Mapping[str, pa.Array], origin: Origin) -> pa.Table:
    """A table in EVENT_SCHEMA."""
    read = _read(cells, origin)
    columns = {
        "time_ns": read["time"].required().nanoseconds(),
        "event": labels(read["event"].choices(EVENTS), EVENTS),
    }
    read["packet"].required()
    columns |= {name: read[name].whole(LARGEST[name]) for name in LARGEST if name in read}
    if "snr" in cells:
        columns["snr"] = read["snr"].reals()
    elif "snr" in read:
        try:
            columns["snr"] = pc.power(10.0, pc.divide(read["snr"].reals(), 10.0))
        except InputError as error:
            origin.doubts.note("snr_db", f"SNRs are left out: {error}")
    if "reason" in read:
        columns["reason"] = reasons_in(read["reason"])
    return _table(columns, EVENT_SCHEMA)


def standard_packets(cells: Mapping[str, pa.Array], origin: Origin) -> pa.Table:
    """A table in PACKET_SCHEMA. Only the delivered have a delay, and only the dropped a reason."""
    read = _read(cells, origin)
    meanings = np.array([OUTCOMES.index(outcome) for outcome in _OUTCOMES.values()])
    outcome = meanings[read["outcome"].choices(list(_OUTCOMES))]
    dropped = outcome == OUTCOMES.index("dropped")
    delivered = ~dropped & (outcome != OUTCOMES.index("unfinished"))
    delay = read["delay"].required(delivered, ", though the packet was delivered")
    reason = read.get("drop_reason", Column("drop_reason", pa.nulls(outcome.size), origin))
    columns = {
        "packet": read["packet"].required().whole(LARGEST["packet"]),
        "generated_ns": read["generated"].required().nanoseconds(),
        "outcome": labels(outcome, OUTCOMES),
        "delay_ns": delay.only(delivered).delays(),
        "drop_reason": reasons_in(reason.only(dropped), if_empty=dropped),
    }
    if "attempts" in read:
        columns["attempts"] = read["attempts"].whole(2**62)
    if "drop_hop" in read:
        columns["drop_hop"] = read["drop_hop"].only(dropped).whole(LARGEST["hop"])
    return _table(columns, PACKET_SCHEMA)


def _spellings(quantity: str) -> list[str]:
    """The headings that a quantity goes by, best first. A bare time needs a type with a unit."""
    if quantity in _TIMES:
        return [*with_units(quantity), quantity]
    return ["snr", "snr_db"] if quantity == "snr" else [quantity]


def _find(
    headings: Sequence[str], what: str, required: Sequence[str], optional: Sequence[str]
) -> dict[str, int]:
    names = [column_name(heading) for heading in headings]
    found, missing = {}, []
    for quantity in (*required, *optional):
        name = next((name for name in _spellings(quantity) if name in names), None)
        if name is not None:
            if names.count(name) > 1:
                raise InputError(f"the {what} has two columns named {name}; keep one")
            found[name] = names.index(name)
        elif quantity in _TIMES:
            units = ", ".join(with_units(quantity))
            missing.append(f"{quantity} column that names its unit ({units})")
        elif quantity in required:
            missing.append(f"column {quantity}")
    if missing:
        raise InputError(f"the {what} has no {' and no '.join(missing)}")
    return found


def _read(cells: Mapping[str, pa.Array], origin: Origin) -> dict[str, Column]:
    quantities = {name: quantity for quantity in (*_TIMES, "snr") for name in _spellings(quantity)}
    return {
        quantities.get(name, name): Column(name, values, origin) for name, values in cells.items()
    }


def _table(columns: Mapping[str, pa.Array], schema: pa.Schema) -> pa.Table:
    rows = len(columns["packet"])
    return pa.table(
        [columns.get(field.name, pa.nulls(rows, field.type)) for field in schema], schema=schema
    )


def reasons_in(column: Column, if_empty: NDArray[np.bool_] | None = None) -> pa.Array:
    """Empty cells are null, or ``unknown`` in the rows ``if_empty``."""
    indices, words = column.words()
    if len(words) > MOST_REASONS:
        raise InputError(f"the log has more than {MOST_REASONS} different reasons")
    if if_empty is not None:
        indices = np.where(if_empty & (indices < 0), len(words), indices)
        words.append("unknown")
    spelt = [_reason_name(word) for word in words]
    names = list(dict.fromkeys(spelt))
    return labels(np.array([*map(names.index, spelt), -1])[indices], names)


def _reason_name(word: str) -> str:
    name = column_name(word)
    return name if name in REASONS else "".join(c if c.isprintable() else " " for c in word)
