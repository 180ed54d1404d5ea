"""Between Arrow's arrays and NumPy's."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


def labels(codes: NDArray[np.integer], names: Sequence[str]) -> pa.DictionaryArray:
    """Names by their codes; a negative code is null."""
    indices = pa.array(codes.astype(np.int16), mask=codes < 0)
    return pa.DictionaryArray.from_arrays(indices, pa.array(names, pa.string()))


def integers(column: pa.ChunkedArray | pa.Array, if_null: int = 0) -> NDArray[np.int64]:
    return np.asarray(column.fill_null(if_null), dtype=np.int64)
