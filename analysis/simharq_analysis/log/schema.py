"""The columns of the event log and the packet table, and the header that goes with both."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simharq_analysis.log.fates import MOST_REASONS, REASONS, UNKNOWN
from simharq_analysis.support.errors import InputError, warn
from simharq_analysis.tables.arrays import integers

FORMAT_VERSION = 1
HEADER_KEY = "simharq"
_PANDAS_ATTRS = "PANDAS_ATTRS"
OUTCOMES = ("on_time", "late", "dropped", "unfinished")


class Event:
    """Each event's place in EVENTS. Plain integers: a simulation logs millions."""

    GENERATE, TRANSMIT, DECODE_OK, DECODE_FAIL, DUPLICATE, ACK, NACK = range(7)
    FEEDBACK_LOST, ACK_TIMEOUT, NACK_TIMEOUT, CRYPTO, DELIVER, DROP = range(7, 13)


EVENTS = tuple(name.lower() for name in vars(Event) if name.isupper())
_LABEL = pa.dictionary(pa.int16(), pa.string())
EVENT_SCHEMA = pa.schema(
    {
        "time_ns": pa.int64(),
        "packet": pa.int64(),
        "node": pa.int32(),
        "hop": pa.int32(),
        "event": _LABEL,
        "attempt": pa.int32(),
        "counter": pa.int32(),
        "snr": pa.float64(),
        "reason": _LABEL,
    }
)
PACKET_SCHEMA = pa.schema(
    {
        "packet": pa.int64(),
        "generated_ns": pa.int64(),
        "outcome": _LABEL,
        "delay_ns": pa.int64(),
        "attempts": pa.int64(),
        "drop_hop": pa.int64(),
        "drop_reason": _LABEL,
    }
)


@dataclass(frozen=True)
class Header:
    """What the rows cannot say. A testbed's log has none of it."""

    deadline_ns: int | None = None
    hops: int | None = None
    warmup: int = 0
    independent: bool | None = None
    transmission_ns: tuple[int, ...] = ()
    ack_wait_ns: tuple[int, ...] = ()
    spaced: bool = False
    """Whether the gaps between packets are simharq's own, and so say nothing of a load."""
    shortest_ns: int | None = None
    retry_ns: int | None = None
    """The least delay that a packet can have, and the most that one retry adds."""
    overflow_ns: int | None = None
    """The delay from which packets can cause each other's drops; None if that is not known."""
    interval_ns: int | None = None
    survival_ns: int | None = None
    """Both of periodic traffic."""
    unheard_copies: bool | None = None
    """Whether copies can be sent that a packet's ``attempts`` leave out."""
    forwarding_ns: tuple[int, ...] = ()
    bundled: bool = False
    """Whether some copies get no answer of their own."""
    frame_ns: int = 0
    own_slots: tuple[int, ...] = ()
    slot_starts_ns: tuple[int, ...] = ()
    """How many slots of a frame each hop owns, and when they start, hop after hop."""
    parallel: bool = False

    def to_json(self) -> str:
        return json.dumps({"format_version": FORMAT_VERSION, **asdict(self)})

    def metadata(self) -> dict[str, str]:
        """For Parquet. pandas restores the last key as a frame's ``attrs``."""
        return {
            "format_version": str(FORMAT_VERSION),
            "deadline_ns": str(self.deadline_ns),
            "hops": str(self.hops),
            HEADER_KEY: self.to_json(),
            _PANDAS_ATTRS: json.dumps({HEADER_KEY: self.to_json()}),
        }


_ALWAYS_STORED = ("deadline_ns", "hops", "warmup", "independent", "transmission_ns", "ack_wait_ns")


def parse_header(text: str | bytes | None) -> Header:
    if text is None:
        return Header()
    try:
        stored = json.loads(text)
        check_version(stored["format_version"])
        known = (field.name for field in fields(Header))
        values: dict[str, Any] = {
            name: stored[name] for name in known if name in (*stored, *_ALWAYS_STORED)
        }
        lists: dict[str, Any] = {
            n: tuple(v) for n, v in values.items() if isinstance(getattr(Header, n), tuple)
        }
        numbers = [value or 0 for name, value in values.items() if name not in lists]
        if all(isinstance(n, int) and 0 <= n < 2**62 for n in sum(lists.values(), tuple(numbers))):
            return Header(**values | lists)
    except InputError:
        raise
    except (KeyError, RecursionError, TypeError, ValueError):
        pass
    raise InputError("its simharq header is damaged")


def header_in_metadata(metadata: Mapping[bytes, bytes]) -> str | bytes | None:
    """The header of a Parquet file. Saved again by pandas, it keeps only the frame's ``attrs``."""
    check_version(metadata.get(b"format_version", 1))
    if HEADER_KEY.encode() in metadata:
        return metadata[HEADER_KEY.encode()]
    try:
        text: str | None = json.loads(metadata.get(_PANDAS_ATTRS.encode(), "{}")).get(HEADER_KEY)
    except (AttributeError, RecursionError, ValueError):
        raise InputError("its pandas attributes are damaged") from None
    return text


def header_in_column(cells: Iterable[object]) -> str | None:
    """The header of an exported log, from whichever row it has ended up in."""
    text = next((cell for cell in cells if isinstance(cell, str) and cell.strip()), None)
    if text is None:
        warn(
            f"the column {HEADER_KEY} is empty: the row with the log's header was removed, so any "
            "warm-up is counted"
        )
    return text


def check_version(version: Any) -> None:
    text = version.decode(errors="replace") if isinstance(version, bytes) else str(version)
    if not text.isdecimal() or len(text) > 9:
        raise InputError(f"its format version {text[:20]!r} is not a number")
    if int(text) > FORMAT_VERSION:
        raise InputError(
            f"its format version {text} is newer than {FORMAT_VERSION}, "
            "which this simharq reads; upgrade simharq"
        )


class Reasons:
    """The drop reasons of one log, numbered as they turn up."""

    def __init__(self) -> None:
        self.names: list[str] = list(REASONS)

    def codes(self, column: pa.ChunkedArray) -> NDArray[np.int64]:
        text = column.cast(pa.string())
        self.names += [
            name for name in text.unique().to_pylist() if name not in (None, *self.names)
        ]
        if len(self.names) > MOST_REASONS:
            raise InputError(f"it has more than {MOST_REASONS} different drop reasons")
        return integers(pc.index_in(text, pa.array(self.names)), UNKNOWN)


def event_codes(events: pa.Table) -> NDArray[np.int64]:
    return integers(pc.index_in(events["event"], pa.array(EVENTS)))


def to_frame(table: pa.Table, header: Header) -> pd.DataFrame:
    """Integers stay integers where they can be null, and the header rides along in ``attrs``."""
    nullable: Mapping[Any, Any] = {pa.int32(): pd.Int32Dtype(), pa.int64(): pd.Int64Dtype()}
    frame: pd.DataFrame = table.to_pandas(types_mapper=nullable.get)
    never_null = {"time_ns", "packet", "generated_ns"}.intersection(frame.columns)
    frame = frame.astype(dict.fromkeys(never_null, "int64"))
    frame.attrs = {HEADER_KEY: header.to_json()}
    return frame
