"""Finished points, one small file each, so that a sweep resumes wherever it was stopped."""

import json
from pathlib import Path

from simharq.sweeps.corrections import FIRST_RELEASE, latest_revision, why_outdated
from simharq.sweeps.points import Point
from simharq.sweeps.table import Row
from simharq_analysis.log.schema import FORMAT_VERSION, check_version
from simharq_analysis.support.errors import InputError
from simharq_analysis.support.files import PARTIAL, write_text

POINTS = "points"


class Store:
    """Without a folder, it keeps the rows in memory alone."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder and folder / POINTS
        self.rows: dict[str, Row] = {}
        self.outdated: dict[str, str] = {}
        """Why a point that is stored must be computed again, by its key."""
        if self._folder:
            self._folder.mkdir(exist_ok=True)
            for leftover in self._folder.glob(f"{PARTIAL}*"):
                leftover.unlink()

    def recall(self, point: Point) -> bool:
        """Whether the point is known, with numbers that have not been corrected since."""
        if self._folder is None:
            return False
        for key in point.stored_as():
            if stored := _read(self._folder / f"{key}.json"):
                if reason := why_outdated(point.job.scenario, *stored):
                    self.outdated[point.key] = reason
                    continue
                self.rows[point.key] = stored[0]
                self.outdated.pop(point.key, None)
                return True
        return False

    def keep(self, key: str, row: Row) -> None:
        """A failure is not stored, so the next sweep tries it again."""
        self.rows[key] = row
        if self._folder and "error" not in row:
            stamp = {"format_version": FORMAT_VERSION, "revision": latest_revision()}
            # A point that a power cut damages is computed again, so none waits for the disk.
            text = json.dumps(stamp | {"key": key, "row": row}, allow_nan=False)
            write_text(self._folder / f"{key}.json", text, durable=False)


def _read(path: Path) -> tuple[Row, int] | None:
    """A point's row, and the revision that made it. A damaged file is as good as none."""
    try:
        stored = json.loads(path.read_bytes())
        if isinstance(stored["format_version"], int):
            check_version(stored["format_version"])
            if stored["key"] == path.stem and "q" in stored["row"]:
                return dict(stored["row"]), int(stored.get("revision", FIRST_RELEASE))
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}, or choose another --out") from None
    except (FileNotFoundError, KeyError, TypeError, ValueError):
        pass
    return None
