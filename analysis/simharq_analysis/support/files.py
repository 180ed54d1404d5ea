"""Writing files so that a crash leaves the old content or the new, never a part."""

import contextlib
import errno
import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from simharq_analysis.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]
PARTIAL = ".partial-"
_CANNOT_SYNC = {errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EBADF}


@contextlib.contextmanager
def replacing(target: Path, durable: bool = True) -> Iterator[Path]:
    """A temporary path that becomes ``target`` if the block ends well.

    Unless ``durable``, it does not wait for the disk, so a power cut may leave the file damaged.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f"{PARTIAL}{uuid.uuid4().hex}")
    try:
        yield partial
        if durable:
            sync(partial)
        partial.replace(target)
        if durable:
            sync(target.parent)
    finally:
        partial.unlink(missing_ok=True)


def sync(path: Path) -> None:
    """Waits until a file's content, or a folder's list of names, is on the disk."""
    try:
        # Windows syncs only what is open for writing, and opens no folder.
        descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    except PermissionError:
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise
    finally:
        os.close(descriptor)


def write_text(target: Path, text: str, durable: bool = True) -> None:
    with replacing(target, durable) as partial:
        partial.write_text(text, encoding="utf-8")


def claim(target: PathLike, overwrite: bool) -> Path:
    """The path, unless something there would be replaced unasked."""
    path = Path(target).expanduser()
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists already; choose another name, or pass --overwrite")
    return path


def write_csv(table: "pd.DataFrame", target: Path) -> None:
    texts = table.select_dtypes(exclude=["number", "bool"]).columns
    safe = table.assign(**{name: table[name].map(spreadsheet_text) for name in texts})
    write_text(target, safe.to_csv(index=False, lineterminator="\n"))


def spreadsheet_text(cell: object) -> object:
    """A CSV cell that a spreadsheet will not take for a formula."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell
