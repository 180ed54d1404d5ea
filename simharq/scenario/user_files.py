"""The files that a scenario names. They are read at once, so nothing depends on them later."""

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simharq.scenario import limits
from simharq.scenario.values import fold_key, plain, shown
from simharq_analysis.support.errors import InputError, warn

if TYPE_CHECKING:
    from simharq_analysis.tables.cells import Column

_folder: ContextVar[Path | None] = ContextVar("folder", default=None)
_LABELS = ("hop", "link", "node", "ue", "imsi", "rnti", "cell_id", "cellid")
"""Headings that tell several links' rows apart."""
Spellings = Mapping[str, Sequence[str]]
"""By quantity, the headings that it goes by."""


@contextlib.contextmanager
def counting_from(folder: Path | None) -> Iterator[None]:
    token = _folder.set(folder or _folder.get())
    try:
        yield
    finally:
        _folder.reset(token)


def is_name(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


@contextlib.contextmanager
def reading(name: Any) -> Iterator[Path]:
    """The file in the scenario's folder, or else in the working one. Errors get its name."""
    if not is_name(name):
        raise InputError(f"{shown(name)} is not a file's name")
    try:
        given = Path(name).expanduser()
        beside = (_folder.get() or Path()) / given
        path = given if given.exists() and not beside.exists() else beside
        if path.exists() and not path.is_file():
            raise InputError("it is not a plain file")
        if path.exists() and not given.is_absolute() and path != beside:
            warn(f"{given} is not in the scenario's folder, so it is read from the working one")
        yield path
    except (OSError, RuntimeError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {os.fspath(name)!r:.200}: {cause}") from None


@contextlib.contextmanager
def columns_in(source: Any, spellings: Spellings, most_rows: int) -> Iterator[dict[str, "Column"]]:
    """Of a file's name, a frame, or a table of lists."""
    import pandas as pd

    if isinstance(source, Mapping):
        lists = {fold_key(key): plain(values) for key, values in source.items()}
        known = {name for names in spellings.values() for name in names}
        for key in lists.keys() - known:
            raise InputError(f"{shown(key)} is not known here; give {_wanted(spellings)}")
        if (
            not all(isinstance(values, tuple) for values in lists.values())
            or len(set(map(len, lists.values()))) > 1
        ):
            raise InputError(f"give {_wanted(spellings)} as lists of one length")
        source = pd.DataFrame(
            {key: pd.Series(values, dtype=object) for key, values in lists.items()}
        )
    if not is_name(source) and not isinstance(source, pd.DataFrame):
        raise InputError(
            f"{shown(source)} is neither a file's name nor a table of {_wanted(spellings)}"
        )
    with reading(source) if is_name(source) else contextlib.nullcontext(source) as opened:
        yield from _columns(opened, spellings, most_rows)


def _columns(source: Any, spellings: Spellings, most_rows: int) -> Iterator[dict[str, "Column"]]:
    import pyarrow as pa

    from simharq_analysis.tables.cells import Column, Origin, column_name
    from simharq_analysis.tables.doubts import Doubts
    from simharq_analysis.tables.table import open_table

    def places(headings: Sequence[str]) -> dict[str, list[int]]:
        names = [column_name(heading.replace("%", " percent")) for heading in headings]
        found = (
            (key, next((n for n in known if n in names), None)) for key, known in spellings.items()
        )
        return {key: [i for i, n in enumerate(names) if n == name] for key, name in found if name}

    table = open_table(source, lambda headings: len(places(headings)), limits.TABLE_BYTES)
    found = places(table.headings)
    if len(found) < len(spellings) or any(len(indices) > 1 for indices in found.values()):
        seen = (
            f"its headings are {shown(table.headings)}" if table.has_header else "it has no header"
        )
        raise InputError(f"it needs one column each of {_wanted(spellings)}; {seen}")
    wanted, parts, positions = [indices[0] for indices in found.values()], [], list[int]()
    labels = {i: set[object]() for i, h in enumerate(table.headings) if column_name(h) in _LABELS}
    for part in table.parts([*wanted, *labels]):
        parts.append(part.columns[: len(wanted)])
        for (index, seen_labels), cells in zip(
            labels.items(), part.columns[len(wanted) :], strict=True
        ):
            seen_labels.update(cells.unique().to_pylist())
            if len(seen_labels) > 1:
                heading = shown(table.headings[index])
                raise InputError(f"its column {heading} has several values; give each a file")
        positions += part.positions
        if len(positions) > most_rows:
            raise InputError(f"it has over {most_rows:,} rows, which is the limit")
    if not parts:
        raise InputError("it has no rows")
    origin = Origin(table.unit, positions, Doubts())
    yield {
        key: Column(
            column_name(table.headings[index].replace("%", " percent")),
            pa.concat_arrays(list(arrays)),
            origin,
        )
        for key, index, arrays in zip(found, wanted, zip(*parts, strict=True), strict=True)
    }
    origin.doubts.settle()


def _wanted(spellings: Spellings) -> str:
    return " and ".join(names[0] for names in spellings.values())
