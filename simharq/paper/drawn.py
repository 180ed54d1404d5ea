"""What making a figure gives."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure


class Drawn(NamedTuple):
    table: pd.DataFrame
    figure: Figure
    title: str
    stated: str
    """The parameters that the paper gives."""
    chosen: str


def listing(values: Sequence[float]) -> str:
    """``0.05, 0.2, 0.8``, or ``6 to 20``."""
    if len(values) > 3 and list(values) == [values[0] + step for step in range(len(values))]:
        return f"{values[0]:g} to {values[-1]:g}"
    return ", ".join(f"{value:g}" for value in values)
