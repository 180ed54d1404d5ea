"""Event logs as CSV, for spreadsheets and other tools."""

from pathlib import Path

from simharq_analysis.log.chunks import Log
from simharq_analysis.log.own import ROWS_KEY
from simharq_analysis.log.reading import LogLike
from simharq_analysis.log.schema import HEADER_KEY, to_frame
from simharq_analysis.log.source import open_events
from simharq_analysis.support.files import PathLike, claim, replacing, spreadsheet_text


def export_csv(log: LogLike, target: PathLike, *, overwrite: bool = False) -> Path:
    """Write a log as CSV that `analyze` reads back whole.

    Two extra columns, filled in the first row only, hold the log's header and its row count.
    """
    path = claim(target, overwrite)
    return write_events(open_events(log), path)


def write_events(opened: Log, path: Path) -> Path:
    notes = {HEADER_KEY: opened.header.to_json(), ROWS_KEY: str(sum(map(len, opened.chunks())))}
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        for index, chunk in enumerate(opened.chunks()):
            rows = to_frame(chunk, opened.header).assign(**dict.fromkeys(notes, ""))
            rows["reason"] = rows["reason"].map(spreadsheet_text, na_action="ignore")
            if index == 0:
                rows.loc[0, list(notes)] = list(notes.values())
            rows.to_csv(file, index=False, header=index == 0, lineterminator="\n")
    return path
