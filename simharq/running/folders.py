"""Output folders: one writer at a time, and nothing replaced unasked or left half done."""

import contextlib
import errno
import itertools
import re
import shutil
import sys
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from simharq_analysis.support.errors import InputError, warn
from simharq_analysis.support.files import PARTIAL, PathLike, sync

RESULTS = Path("results")
_CANNOT_LOCK = {errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL}


def default_folder(name: str, suffix: str) -> Path:
    encoding = sys.getfilesystemencoding()
    words = "-".join(re.findall(r"[^\W_]+", name.encode(encoding, "replace").decode(encoding)))
    return RESULTS / f"{words[:50] or 'scenario'}-{suffix}"


def fresh_folder(name: str) -> Path:
    folders = (default_folder(name, str(number)) for number in itertools.count(1))
    return next(folder for folder in folders if not folder.exists())


@contextlib.contextmanager
def owning(out: PathLike) -> Iterator[Path]:
    """The folder, once no other simharq writes there, without what a killed one left behind."""
    import filelock

    folder = Path(out).expanduser()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; --out needs a folder")
    folder.mkdir(parents=True, exist_ok=True)
    # A soft lock would take the file that any earlier run left for a writer, and wait for ever.
    lock = filelock.FileLock(folder / ".simharq.lock", fallback_to_soft=False)
    if not _acquire(lock, folder):
        warn(f"the file system of {folder} has no locks; let only one simharq write there at once")
        yield folder  # What looks left behind may be another's work in progress, so it stays.
        return
    try:
        for leftover in folder.glob(f"{PARTIAL}*"):
            if leftover.is_dir():
                shutil.rmtree(leftover)
            else:
                leftover.unlink()
        yield folder
    finally:
        lock.release()


def _acquire(lock: Any, folder: Path) -> bool:
    """Waits for the lock. False if the file system has none, as on some clusters."""
    try:
        lock.acquire(blocking=False)
    except TimeoutError:
        warn(f"another simharq is writing to {folder}; waiting for it to finish")
        lock.acquire()
    except OSError as error:
        if error.errno not in _CANNOT_LOCK:
            raise
        return False
    return True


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
        written = [name for name in names if (stage / name).exists()]
        for name in written:
            sync(stage / name)
        for name in reversed(names):
            (folder / name).unlink(missing_ok=True)
        for name in written:
            sync(folder)  # Or a power cut could keep a later step and lose an earlier one.
            (stage / name).replace(folder / name)
        sync(folder)
    finally:
        shutil.rmtree(stage, ignore_errors=True)
