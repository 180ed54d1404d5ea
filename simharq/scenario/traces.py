"""A hop's measured SNR over time."""

import base64
import functools
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simharq.scenario import limits
from simharq.scenario.curves import SNR_HEADINGS, decibels
from simharq.scenario.user_files import columns_in, is_name
from simharq.scenario.values import fold_key, text
from simharq_analysis.support.durations import MAX_INSTANT_NS, NS_PER_UNIT
from simharq_analysis.support.errors import InputError

_HEADINGS = {
    "time": [
        *(f"{name}_{unit}" for name in ("time", "t", "timestamp") for unit in ("ms", *NS_PER_UNIT)),
        *("time", "timestamp"),
    ],
    "snr_db": SNR_HEADINGS,
}
_MOST_SPELT_OUT = 100


@dataclass(frozen=True)
class SnrTrace:
    packed: str = field(repr=False)
    """The gaps between samples as int64 and then their dB as float64, deflated, in base 64."""
    name: str = ""

    def __str__(self) -> str:
        return self.name or f"trace of {self.times_ns.size:,} samples"

    @property
    def times_ns(self) -> NDArray[np.int64]:
        return _unpacked(self.packed)[0]

    @property
    def snrs(self) -> NDArray[np.float64]:
        """Linear."""
        return _unpacked(self.packed)[2]

    @property
    def period_ns(self) -> int:
        """The last sample holds for as long as the one before it."""
        return max(1, int(2 * self.times_ns[-1] - self.times_ns[-2:][0]))

    def to_dict(self) -> dict[str, Any]:
        times_ns, snr_db, _ = _unpacked(self.packed)
        name = {"name": self.name} if self.name else {}
        if times_ns.size > _MOST_SPELT_OUT:
            return {**name, "packed": self.packed}
        return {**name, "time_ns": times_ns.tolist(), "snr_db": snr_db.tolist()}


def read_trace(value: Any) -> SnrTrace:
    if isinstance(value, SnrTrace):
        return value
    name = Path(value).name if is_name(value) else ""
    if isinstance(value, Mapping):
        value = {fold_key(key): entry for key, entry in value.items()}
        name = text(value.pop("name", ""))
        if value.keys() == {"packed"} and isinstance(value["packed"], str):
            _unpacked(value["packed"])
            return SnrTrace(value["packed"], name)
    with columns_in(value, _HEADINGS, limits.TRACE_SAMPLES) as columns:
        times_ns, snr_db = (
            np.asarray(columns["time"].required().nanoseconds()),
            decibels(columns["snr_db"]),
        )
        gaps_ns = np.diff(times_ns, prepend=times_ns[0])
        columns["time"].refuse(
            np.append(False, gaps_ns[1:] <= 0), "is not after the time before it"
        )
        columns["time"].refuse(
            times_ns - times_ns[0] > MAX_INSTANT_NS, "is over 10⁶ s after the first"
        )
    data = gaps_ns.astype("<i8").tobytes() + snr_db.astype("<f8").tobytes()
    return SnrTrace(
        base64.b64encode(zlib.compress(data, 3)).decode(), "".join(filter(str.isprintable, name))
    )


@functools.lru_cache(maxsize=2 * limits.HOPS)
def _unpacked(packed: str) -> tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.float64]]:
    try:
        unpacking = zlib.decompressobj()
        data = unpacking.decompress(base64.b64decode(packed), 16 * limits.TRACE_SAMPLES + 1)
        gaps_ns, bits = np.frombuffer(data, "<i8").reshape(2, -1)
        snr_db = bits.view("<f8")
        sound = unpacking.eof and gaps_ns[0] == 0 and (gaps_ns[1:] > 0).all()
        if (
            sound
            and gaps_ns.sum(dtype=float) <= MAX_INSTANT_NS
            and (np.abs(snr_db) <= limits.SNR_DB).all()
        ):
            return gaps_ns.cumsum(), snr_db, 10 ** (snr_db / 10)
    except (IndexError, ValueError, zlib.error):
        pass
    raise InputError("the packed trace is damaged")
