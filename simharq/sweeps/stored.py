"""The table that a plot is asked to draw: one at hand, or that of a sweep's folder."""

import os
from pathlib import Path

import pandas as pd
import pyarrow as pa

from simharq.scenario.origin import SWEEP_SCENARIO
from simharq.sweeps.table import SCENARIO
from simharq_analysis.support.errors import InputError
from simharq_analysis.support.files import PathLike


def table_from(source: pd.DataFrame | PathLike) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"table: give a sweep's table or folder, not {type(source).__name__}")
    folder = Path(source)
    try:
        with (folder / "results.parquet").open("rb") as file:
            table = pd.read_parquet(file)
        # simharq 0.1.0 kept the scenario only beside the table.
        if SCENARIO not in table.attrs:
            table.attrs[SCENARIO] = (folder / SWEEP_SCENARIO).read_text(encoding="utf-8")
    except (OSError, UnicodeError, pa.ArrowException) as error:
        raise InputError(f"cannot read {folder} as the folder of a sweep: {error}") from None
    return table
