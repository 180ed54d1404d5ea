"""The files of a run folder. Its summary is written last, and marks it as complete."""

import json
import os
from pathlib import Path
from typing import Any

from simharq_analysis.log.schema import check_version
from simharq_analysis.support.errors import InputError, warn

SUMMARY, EVENTS_FILE, PACKETS_FILE = "summary.json", "events.parquet", "packets.parquet"


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    if not path.is_file():
        raise InputError(
            f"{folder} has no {SUMMARY}: it is no run folder, or the run did not finish"
        )
    try:
        summary: dict[str, Any] = json.loads(path.read_bytes())
        check_version(summary["format_version"])
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from None
    except (KeyError, OSError, RecursionError, TypeError, ValueError):
        raise InputError(f"cannot read {path}: it is damaged or truncated") from None
    if summary.get("interrupted"):
        warn(f"the run in {folder} was interrupted; it holds the packets simulated until then")
    return summary


def richest_table(folder: Path) -> Path | None:
    tables = (folder / name for name in (EVENTS_FILE, PACKETS_FILE))
    return next((path for path in tables if path.is_file()), None)


def summary_only(source: object) -> Path | None:
    """The folder, if ``source`` names a summary or a run folder that holds no table."""
    if not isinstance(source, str | os.PathLike):
        return None
    path = Path(source).expanduser()
    if path.name == SUMMARY:
        return path.parent
    return path if path.is_dir() and richest_table(path) is None else None
