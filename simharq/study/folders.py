"""Output folders: one writer at a time, and nothing replaced unasked or left half done."""

import contextlib
import itertools
import re
import shutil
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path

import filelock

from simharq_analysis.errors import InputError, warn
from simharq_analysis.files import PARTIAL, PathLike

RESULTS = Path("results")


def default_folder(name: str, suffix: str) -> Path:
    words = "-".join(re.findall(r"[^\W_]+", name))
    return RESULTS / f"{words[:50] or 'scenario'}-{suffix}"


def fresh_folder(name: str) -> Path:
    folders = (default_folder(name, str(number)) for number in itertools.count(1))
    return next(folder for folder in folders if not folder.exists())


@contextlib.contextmanager
def owning(out: PathLike) -> Iterator[Path]:
    """The folder, once no other simharq writes there, without what a killed one left behind."""
    folder = Path(out).expanduser()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; --out needs a folder")
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / ".simharq.lock")
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        warn(f"another simharq is writing to {folder}; waiting for it to finish")
        lock.acquire()
    try:
        for leftover in folder.glob(f"{PARTIAL}*"):
            if leftover.is_dir():
                shutil.rmtree(leftover)
            else:
                leftover.unlink()
        yield folder
    finally:
        lock.release()


@contextlib.contextmanager
def staged(folder: Path, names: Sequence[str], overwrite: bool) -> Iterator[Path]:
    """A hidden folder whose files replace ``names`` in an owned folder if the block ends well.

    The last name marks the set as complete: its old file goes first and its new one comes last.
    """
    clashes = [name for name in names if (folder / name).exists()]
    if clashes and not overwrite:
        raise InputError(
            f"{folder} holds {clashes[-1]} already; choose another --out, or pass --overwrite"
        )
    stage = folder / f"{PARTIAL}{uuid.uuid4().hex}"
    stage.mkdir()
    try:
        yield stage
        for name in reversed(names):
            (folder / name).unlink(missing_ok=True)
        for name in names:
            if (stage / name).exists():
                (stage / name).replace(folder / name)
    finally:
        shutil.rmtree(stage, ignore_errors=True)
