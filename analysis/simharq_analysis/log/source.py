"""Opening a log, whatever holds it and whatever shape it has."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyarrow as pa

from simharq_analysis.log import measured
from simharq_analysis.log.chunks import Log
from simharq_analysis.log.folder import read_summary, richest_table
from simharq_analysis.log.own import header_of, is_packet_table, own_log
from simharq_analysis.log.ping import is_ping
from simharq_analysis.log.reading import LogLike, Reading
from simharq_analysis.log.roles import count_known
from simharq_analysis.log.rows import Sheet
from simharq_analysis.support.errors import InputError
from simharq_analysis.tables.blocks import TextFile
from simharq_analysis.tables.table import Table, is_parquet, open_table
from simharq_analysis.tables.text import first_lines

Source: TypeAlias = Path | pa.Buffer | pd.DataFrame


def open_log(log: LogLike, reading: Reading | None = None) -> Log:
    reading = reading or Reading()
    if reading.received is not None:
        return _pair(log, reading.received, reading)
    with located(log) as source:
        if (
            isinstance(source, Path)
            and not is_parquet(source)
            and is_ping(first_lines(TextFile(source)))
        ):
            return measured.ping_log(TextFile(source), reading)
        table = table_in(source, reading)
        header = header_of(table, source)
        if header and reading.options:
            raise InputError(f"it is simharq's own, and has no use for {reading.options[0]}")
        if header or (is_packet_table(table) and not reading.options):
            return own_log(table, header)
        return measured.one_file(Sheet(table, reading), reading)


def open_events(log: LogLike) -> Log:
    return with_events(open_log(log))


def with_events(opened: Log) -> Log:
    if opened.events is None:
        remedy = "; run again with --record events" * (opened.header.hops is not None)
        raise InputError(f"the log holds packets but no events{remedy}")
    return opened


def table_in(source: Source, reading: Reading) -> Table:
    return open_table(source, lambda headings: count_known(headings, reading.headings))


@contextlib.contextmanager
def located(log: LogLike) -> Iterator[Source]:
    """Errors in reading a file get its name."""
    if isinstance(log, pd.DataFrame | pa.Buffer):
        yield log
        return
    if not isinstance(log, str | os.PathLike):
        raise InputError(
            f"a log is a path or a frame of events, not {type(log).__name__}; to get events "
            'from a run, pass record="events"'
        )
    path = Path(log).expanduser()
    if path.is_dir():
        read_summary(path)
        if (table := richest_table(path)) is None:
            raise InputError(f"{path} holds only a summary; run again with --record events")
        path = table
    try:
        yield path
    except (InputError, OSError) as error:
        raise InputError(
            f"cannot read the log {path}: {getattr(error, 'strerror', None) or error}"
        ) from None


def _pair(sent: LogLike, received: LogLike, reading: Reading) -> Log:
    sheets, ends = [], []
    for log in (sent, received):
        with located(log) as source:
            sheets.append(Sheet(table_in(source, reading), reading))
    measured.require_chosen(sheets, reading)
    for log, sheet, role in zip((sent, received), sheets, ("sent", "received"), strict=True):
        with located(log):
            ends.append(measured.ends_in(sheet, role))
    return measured.two_files(sheets, ends, reading)
