"""Finished points, one small file each, so that a sweep resumes wherever it was stopped."""

import json
from pathlib import Path

from simharq.study.sweep.table import Row
from simharq_analysis.files import PARTIAL, write_text
from simharq_analysis.log.schema import FORMAT_VERSION

POINTS = "points"


class Store:
    """Without a folder, it keeps the rows in memory alone."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder and folder / POINTS
        self.rows: dict[str, Row] = {}
        if self._folder:
            self._folder.mkdir(exist_ok=True)
            for leftover in self._folder.glob(f"{PARTIAL}*"):
                leftover.unlink()

    def recall(self, key: str) -> bool:
        """Whether the point is known. A damaged file is as good as none."""
        if self._folder:
            try:
                stored = json.loads((self._folder / f"{key}.json").read_bytes())
                if stored["key"] == key and "q" in stored["row"]:
                    self.rows[key] = dict(stored["row"])
            except (FileNotFoundError, KeyError, TypeError, ValueError):
                pass
        return key in self.rows

    def keep(self, key: str, row: Row) -> None:
        """A failure is not stored, so the next sweep tries it again."""
        self.rows[key] = row
        if self._folder and "error" not in row:
            stored = {"format_version": FORMAT_VERSION, "key": key, "row": row}
            # A point that a power cut damages is computed again, so none waits for the disk.
            text = json.dumps(stored, allow_nan=False)
            write_text(self._folder / f"{key}.json", text, durable=False)
