"""Tables in simharq's own format: its event logs, and packet tables. Parquet is streamed."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simharq_analysis.log.chunks import Log, lowest, whole_packets
from simharq_analysis.log.columns import (
    event_columns,
    holds_events,
    packet_columns,
    standard_events,
    standard_packets,
)
from simharq_analysis.log.conventions import announce_shift
from simharq_analysis.log.schema import (
    EVENT_SCHEMA,
    HEADER_KEY,
    PACKET_SCHEMA,
    Header,
    check_version,
    header_in_column,
    header_in_metadata,
    parse_header,
)
from simharq_analysis.support.errors import InputError, warn
from simharq_analysis.tables.arrays import integers
from simharq_analysis.tables.cells import Origin, column_name
from simharq_analysis.tables.doubts import Doubts
from simharq_analysis.tables.table import ParquetTable, Table
from simharq_analysis.tables.text import TextTable

ROWS_KEY = "simharq_rows"


def header_of(table: Table, source: object) -> Header | None:
    """From a frame's attributes, Parquet's metadata, or the column of an exported log."""
    text = source.attrs.get(HEADER_KEY) if isinstance(source, pd.DataFrame) else None
    if isinstance(table, ParquetTable):
        text = header_in_metadata(table.schema.metadata or {})
    if version := _first_cell(table, "format_version"):
        check_version(version.removesuffix(".0"))
    if text is None and HEADER_KEY in map(column_name, table.headings):
        text = header_in_column([_first_cell(table, HEADER_KEY)])
    elif (
        text is None
        and isinstance(table, TextTable)
        and list(filter(None, table.headings)) == EVENT_SCHEMA.names
    ):
        warn(
            "this looks like a simharq log that has lost its header, so any warm-up is "
            "counted; `analyze --export-csv` writes CSV that keeps it"
        )
    return None if text is None else parse_header(text)


def is_packet_table(table: Table) -> bool:
    stems = {column_name(heading).partition("_")[0] for heading in table.headings}
    return not holds_events(table.headings) and stems >= {"packet", "generated", "delay"}


def own_log(table: Table, header: Header | None) -> Log:
    events = holds_events(table.headings)
    columns = event_columns(table.headings) if events else packet_columns(table.headings)

    def read(doubts: Doubts) -> Iterator[pa.Table]:
        for part in table.parts(list(columns.values())):
            cells, origin = (
                dict(zip(columns, part.columns, strict=True)),
                Origin(table.unit, part.positions, doubts),
            )
            yield standard_events(cells, origin) if events else standard_packets(cells, origin)

    if (
        header
        and isinstance(table, ParquetTable)
        and table.rows
        and table.schema in (EVENT_SCHEMA, PACKET_SCHEMA)
    ):

        def chunks() -> Iterator[pa.Table]:
            return read(Doubts())

        def lowest_packets() -> list[int]:
            return [lowest(part.columns[0]) for part in table.parts([columns["packet"]])]
    else:
        held = list(read(doubts := Doubts()))
        _require_whole(table, sum(map(len, held)), events)
        doubts.settle()
        held = held if events else _from_hop_1(held)

        def chunks() -> Iterator[pa.Table]:
            return iter(held)

        def lowest_packets() -> list[int]:
            return [lowest(chunk["packet"]) for chunk in held]

    if events:
        return Log(header or Header(), events=chunks, lowest_packets=lowest_packets)
    return Log(
        header or Header(),
        packets=lambda: map(_each_once, whole_packets(chunks(), lowest_packets())),
    )


def _first_cell(table: Table, name: str) -> str | None:
    names = [column_name(heading) for heading in table.headings]
    for part in table.parts([names.index(name)]) if name in names else ():
        cells = pc.utf8_trim_whitespace(part.columns[0].cast(pa.string())).drop_null()
        if len(filled := cells.filter(pc.not_equal(cells, ""))):
            return str(filled[0].as_py())
    return None


def _require_whole(table: Table, found: int, events: bool) -> None:
    if not found:
        raise InputError("it has no events" if events else "it has no rows")
    promised = (isinstance(table, TextTable) and _first_cell(table, ROWS_KEY)) or ""
    if promised.isdecimal() and len(promised) < 19 and found < int(promised):
        raise InputError(
            f"it is truncated: {found:,} of its {int(promised):,} rows are left; "
            f"if you removed the others, remove the column {ROWS_KEY} too"
        )


def _from_hop_1(packets: list[pa.Table]) -> list[pa.Table]:
    if not any(pc.any(pc.equal(chunk["drop_hop"], 0)).as_py() for chunk in packets):
        return packets
    announce_shift("drop_hop", 0)
    place = PACKET_SCHEMA.get_field_index("drop_hop")
    return [chunk.set_column(place, "drop_hop", pc.add(chunk["drop_hop"], 1)) for chunk in packets]


def _each_once(packets: pa.Table) -> pa.Table:
    """Rows of a packet table, in the order of their numbers."""
    if (np.diff(integers(packets["packet"])) > 0).all():
        return packets
    packets = packets.sort_by("packet")
    numbers = integers(packets["packet"])
    repeated = numbers[1:][np.diff(numbers) == 0]
    if repeated.size:
        raise InputError(
            f"packet {repeated[0]} has two rows; if tables were joined, give each packet a "
            "number of its own"
        )
    return packets
