"""A frame's columns as Arrow arrays, with no unit or digit lost on the way."""

from typing import Any

import pandas as pd
import pyarrow as pa

from simharq_analysis.support.errors import InputError


def with_named_index(frame: pd.DataFrame) -> pd.DataFrame:
    """After ``set_index("packet")``, the index is one of the log's columns."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(levels) if levels else frame


def as_array(column: "pd.Series[Any]") -> pa.Array:
    if isinstance(column.dtype, pd.SparseDtype):
        column = pd.Series(column.to_numpy(), name=column.name)
    if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.categories.dtype == object:
        column = column.astype(object)
    try:
        array = pa.array(_typed(column) if column.dtype == object else column, from_pandas=True)
    except InputError:
        raise
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        array = pa.array(column.astype(str))
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def _typed(objects: "pd.Series[Any]") -> "pd.Series[Any]":
    """Arrow would cut time objects to microseconds, and take a number among them for one."""
    present = objects.dropna()
    kind = pd.api.types.infer_dtype(present)
    if kind in ("timedelta", "timedelta64"):
        return pd.to_timedelta(objects)
    if kind in ("datetime", "datetime64"):
        if len({getattr(instant, "tzinfo", None) is None for instant in present}) > 1:
            raise InputError(f"the column {objects.name} mixes times with and without a time zone")
        return pd.to_datetime(objects, utc=True)
    return objects.astype(str) if kind in ("mixed", "mixed-integer") else objects
