"""A measured table's columns by their roles, as arrays."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simharq_analysis.log.columns import LARGEST, reasons_in
from simharq_analysis.log.fates import MOST_REASONS, REASONS
from simharq_analysis.log.reading import Reading
from simharq_analysis.log.roles import (
    TIMES,
    Role,
    holds_summaries,
    listing,
    names_success,
    roles_in,
)
from simharq_analysis.log.schema import EVENTS, Event
from simharq_analysis.support.durations import NUMBER
from simharq_analysis.support.errors import InputError, warn
from simharq_analysis.tables.arrays import integers
from simharq_analysis.tables.cells import Column, Origin, column_name, has_own_unit
from simharq_analysis.tables.doubts import Doubts
from simharq_analysis.tables.notations import is_text, without_blanks
from simharq_analysis.tables.table import Table
from simharq_analysis.tables.text import Part, TextTable

Rows = dict[str, NDArray[Any]]
NO_TIME = -(2**63)
SEND, RECEIVE, LOSE = range(len(EVENTS), len(EVENTS) + 3)
"""Events that mean more than one thing, until the rest of the log is known."""
_OTHER_WORDS = {
    Event.GENERATE: "generated gen create created",
    Event.TRANSMIT: "retransmit retransmission retx",
    Event.DELIVER: "delivered delivery",
    Event.DROP: "dropped d discard discarded",
    SEND: "tx send sent s t transmitted publish pub",
    RECEIVE: "rx recv rcv rcvd receive received r arrive arrived arrival sub",
    LOSE: "lost loss",
}
_EVENTS = {name: code for code, name in enumerate(EVENTS)} | {
    word: code for code, words in _OTHER_WORDS.items() for word in words.split()
}
_YES, _NO = "1 true yes y t", "0 false no n f"
YES_OR_NO = f"{_YES} {_NO}"
_GOOD = "ok success pass passed ack delivered received on_time late"
_BAD = "fail failed failure ko nack lost dropped drop timeout error corrupt"
_NEVER = ("inf", "+inf", "infinity", "lost", "dropped", "timeout")
_MOSTLY = 0.8


class Sheet:
    """One file or frame of a measured log."""

    def __init__(self, table: Table, reading: Reading) -> None:
        self._table, self._time_unit = table, reading.time_unit
        self.roles = roles_in(table.headings, reading.headings)
        self.reasons: list[str] = list(REASONS)
        self.names: list[pa.ChunkedArray] = []
        """The columns that name each row's packet: whole numbers, or else text."""
        self.sources: list[str] = []
        """The values of that column, by their codes."""
        self.read_as: list[str] = []
        self.uses_time_unit = False
        self.holds_summaries = holds_summaries(table.headings)
        self._samples: dict[int, pa.Array] = {}
        self._joined: set[str] = set()
        self._may_be_empty = False
        if "failed" in self.roles and names_success(heading := self.roles["failed"].heading):
            warn(
                f"a 1 in {heading!r:.60} is read as a failure; if it is a success, pass "
                f"--column passed={heading:.60}"
            )

    def refuse(self, lack: str) -> NoReturn:
        raise InputError(f"{lack}. {listing(self._table.headings, self._table.has_header)}")

    def has_unit(self, role: str) -> bool:
        """Without the help of --time-unit."""
        return role in self.roles and bool(self.roles[role].unit or has_own_unit(self.sample(role)))

    def sample(self, role: str) -> pa.Array:
        return self._sample(self.roles[role].places[0])

    def holds_only(self, role: str, words: str) -> bool:
        """By the start of its column; empty cells aside."""
        cells = _words(self.sample(role)).drop_null()
        return len(cells) > 0 and set(cells.unique().to_pylist()) <= set(words.split())

    def verdicts(self) -> list[str]:
        """The roles that say which receptions failed. Other rows may leave them empty."""
        known = f"{YES_OR_NO} {_GOOD} {_BAD}"
        roles = [role for role in ("failed", "passed") if role in self.roles]
        self._may_be_empty = True
        return [role for role in roles if self.roles[role].chosen or self.holds_only(role, known)]

    def read(self, wanted: Iterable[str]) -> Rows:
        roles = {role: self.roles[role] for role in wanted if role in self.roles}
        for name in filter(roles.__contains__, TIMES):
            if not (self.has_unit(name) or self._time_unit):
                self.refuse(
                    f"the column {roles[name].heading!r:.60} is not one that names its unit, as "
                    f"{name}_ms does; give --time-unit s|ms|us|ns"
                )
        places = [place for role in roles.values() for place in role.places]
        doubts, found = Doubts(), {role: list[Any]() for role in roles}
        for part in self._table.parts(places):
            origin, cells = Origin(self._table.unit, part.positions, doubts), iter(part.columns)
            for name, role in roles.items():
                arrays = list(itertools.islice(cells, len(role.places)))
                try:
                    found[name].append(self._values(name, role, arrays, origin))
                except InputError as error:
                    raise self._placed(error) from None
        if not any(found.values()):
            raise InputError("it has no events" if "event" in roles else "it has no rows")
        doubts.settle()
        self.read_as += [self._how(name, role) for name, role in roles.items() if name != "source"]
        self.names = [
            pa.chunked_array(parts) for parts in zip(*found.pop("packet", ()), strict=True)
        ]
        sources = found.pop("source", None)
        rows = {name: np.concatenate(found.pop(name)) for name in list(found)}
        self._warn_of_guessed_letters()
        self.sources = pa.chunked_array(sources).unique().to_pylist() if sources else []
        return rows | ({"source": codes_of(pa.chunked_array(sources))} if sources else {})

    def _values(self, name: str, role: Role, arrays: list[pa.Array], origin: Origin) -> Any:
        heading = column_name(self._table.headings[role.places[0]]) or name
        label = f"column {heading}" if heading.isdecimal() else heading
        column = Column(label, arrays[0], origin, role.unit or self._time_unit or "none")
        if name == "packet":
            return [self._names(*entry, origin) for entry in zip(role.places, arrays, strict=True)]
        if name == "source":
            return arrays[0].cast(pa.string()).fill_null("")
        if name in TIMES:
            column = column.without(_NEVER) if name in ("received", "delay") else column
            column = column.required() if name == "time" else column
            read = Column.durations if name == "delay" else Column.nanoseconds
            times_ns = integers(read(column), NO_TIME)
            for seconds in arrays[1:]:
                whole_ns = integers(read(Column(label, seconds, origin, "s").without(_NEVER)), 0)
                # Where both columns hold the whole time, the finer one is not below a second.
                parted = (
                    (whole_ns > 0) & (whole_ns % 10**9 == 0) & (times_ns >= 0) & (times_ns < 10**9)
                )
                times_ns = times_ns + whole_ns * parted
                self._joined |= {name} if parted.any() else set()
            return times_ns
        if name == "event":
            shown = (*EVENTS, "tx", "rx", "send", "receive", "lost")
            return np.array(list(_EVENTS.values()), np.int8)[column.choices(list(_EVENTS), shown)]
        if name in ("failed", "passed"):
            bad, good = (_YES, _NO) if name == "failed" else (_NO, _YES)
            failing = f"{bad} {_BAD}".split()
            if self._may_be_empty:
                column = Column(label, _words(arrays[0]).fill_null("ok"), origin)
            return column.choices(
                [*failing, *f"{good} {_GOOD}".split()], ["0", "1", "ok", "lost"]
            ) < len(failing)
        if name == "snr":
            return _linear_snr(column, heading.endswith("db"), origin.doubts)
        if name == "reason":
            return self._reason_codes(column)
        return integers(column.whole(LARGEST[name]), -1).astype(np.int32)

    def _names(self, place: int, values: pa.Array, origin: Origin) -> pa.Array:
        column = Column(column_name(self._table.headings[place]) or "packet", values, origin)
        if not _is_wordy(self._sample(place)):
            return column.required().whole(LARGEST["packet"])
        text = pc.utf8_trim_whitespace(values.cast(pa.string()))
        column.refuse(np.asarray(pc.equal(text.fill_null(""), "")), "is empty")
        return text

    def _reason_codes(self, column: Column) -> NDArray[np.int16]:
        words = reasons_in(column)
        names = words.dictionary.to_pylist()
        self.reasons += [name for name in names if name not in self.reasons]
        if len(self.reasons) > MOST_REASONS:
            raise InputError(f"it has more than {MOST_REASONS} different reasons")
        return np.array([*map(self.reasons.index, names), -1], np.int16)[
            integers(words.indices, -1)
        ]

    def _sample(self, place: int) -> pa.Array:
        """The start of a column, which decides how all of it is read."""
        if not self._samples:
            places = [place for role in self.roles.values() for place in role.places]
            first: Iterator[Part] = self._table.parts(places)
            columns = next(first, Part([pa.array([], pa.string())] * len(places), ())).columns
            self._samples = {at: values[:5000] for at, values in zip(places, columns, strict=True)}
        return self._samples[place]

    def _how(self, name: str, role: Role) -> str:
        how = f"{role.heading!r:.60}" if self._table.has_header else f"column {role.heading}"
        if name in TIMES and has_own_unit(self.sample(name)):
            how += ", with its own unit"
        elif name in TIMES:
            self.uses_time_unit |= not role.unit
            how += f", in {role.unit or self._time_unit}"
            how += f", plus {self._table.headings[role.places[-1]]!r:.60}" * (name in self._joined)
        elif name == "packet" and any(_is_wordy(self._sample(place)) for place in role.places):
            how += ", as text"
        return f"{'outcome' if name == 'passed' else name} from {how}"

    def _placed(self, error: InputError) -> InputError:
        cut = isinstance(self._table, TextTable) and self._table.cut_line
        return (
            InputError(f"it seems truncated: {error}")
            if str(error).startswith(f"line {cut}:")
            else error
        )

    def _warn_of_guessed_letters(self) -> None:
        """Reasons are the only text that is shown, and any code page passes for Windows-1252."""
        guessed = isinstance(self._table, TextTable) and self._table.file.encoding_is_guessed
        for reason in [reason for reason in self.reasons if guessed and not reason.isascii()][:1]:
            warn(
                "the log is not UTF-8, so it was read as Windows-1252; if the reason "
                f"{reason!r:.60} looks garbled, save it as UTF-8"
            )


def codes_of(values: pa.ChunkedArray) -> NDArray[np.int64]:
    """Equal values get equal numbers, in the order in which they turn up."""
    coded = values.cast(pa.large_string()) if pa.types.is_string(values.type) else values
    return integers(coded.combine_chunks().dictionary_encode().indices, -1)


def _words(values: pa.Array) -> pa.Array:
    return pc.utf8_lower(without_blanks(without_blanks(values).cast(pa.string())))


def _is_wordy(sample: pa.Array) -> bool:
    """A few cells that are no numbers are mistakes; more than that are names."""
    if pa.types.is_dictionary(sample.type):
        sample = sample.dictionary_decode()
    if not is_text(sample) or not len(words := without_blanks(sample).drop_null()):
        return False
    numeric = pc.match_substring_regex(
        pc.replace_substring(words, ",", "."), f"^{NUMBER}$", ignore_case=True
    )
    hexadecimal = pc.all(
        pc.match_substring_regex(words, "^(0x)?[0-9a-f]+$", ignore_case=True)
    ).as_py()
    return bool(pc.mean(numeric).as_py() < (1 if hexadecimal else _MOSTLY))


def _linear_snr(column: Column, in_db: bool, doubts: Doubts) -> NDArray[np.float64]:
    try:
        values = np.asarray(column.reals().fill_null(np.nan))
    except InputError as error:
        if not in_db:
            raise
        doubts.note("snr_db", f"SNRs are left out: {error}")
        return np.full(column.size, np.nan)
    with np.errstate(over="ignore"):
        return np.asarray(10 ** (values / 10)) if in_db else values
