"""What reading and writing Parquet share."""

from pathlib import Path

import pyarrow as pa

ROWS_PER_CHUNK = 2**18


def for_arrow(place: Path | pa.NativeFile | pa.Buffer) -> Path | pa.NativeFile | pa.Buffer:
    """Arrow takes a relative path with a colon, such as ``run-20:48/events.parquet``, for a URI."""
    return place.absolute() if isinstance(place, Path) else place
