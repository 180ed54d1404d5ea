"""A code's block error rate against the SNR: as the user gave it, and as the model reads it."""

import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import NormalDist, fmean
from typing import Any, NamedTuple

import numpy as np

from simharq.scenario import limits
from simharq.scenario.user_files import columns_in, is_name, reading
from simharq.scenario.values import fold_key, plain, printable, shown, text, whole
from simharq_analysis.support.errors import InputError
from simharq_analysis.support.text import decode

SNR_HEADINGS = ("snr_db", "sinr_db", "esn0_db", "es_n0_db", "esno_db")
_HEADINGS = {
    "snr_db": SNR_HEADINGS,
    "bler": [
        name + unit
        for name in ("bler", "block_error_rate", "fer", "per")
        for unit in ("", "_percent")
    ],
}
STAND_IN = 1e-4
_WIGGLE, _FEW_ERRORS, _FEW_SUCCESSES, _WIGGLE_OF_FEW = 0.25, 0.01, 0.05, 4
"""A rise that passes for noise: in Q⁻¹(BLER); or where errors or successes are few, as a factor."""


class Knots(NamedTuple):
    """Q⁻¹(BLER) is linear in dB between them, and beyond them."""

    snr_db: tuple[float, ...]
    scores: tuple[float, ...]


@dataclass(frozen=True)
class Curve:
    snr_db: tuple[float, ...]
    bler: tuple[float, ...]
    name: str = ""

    def __str__(self) -> str:
        return self.name or f"curve from {self.snr_db[0]:g} to {self.snr_db[-1]:g} dB"

    def to_dict(self) -> dict[str, Any]:
        name = {"name": self.name} if self.name else {}
        return {**name, "snr_db": list(self.snr_db), "bler": list(self.bler)}

    @property
    def needs_stand_ins(self) -> bool:
        return len({height for _, height in self._measured}) < 2

    @functools.cached_property
    def knots(self) -> Knots:
        points, given = list(self._measured), list(zip(self.snr_db, self.bler, strict=True))
        if self.needs_stand_ins:
            low, high = (points[0][0], points[-1][0]) if points else (np.inf, -np.inf)
            ones = [(db, -score(STAND_IN)) for db, bler in given if bler == 1 and db < low][-1:]
            high = max([high, *(db for db, _ in ones)])
            zeros = [(db, score(STAND_IN)) for db, bler in given if bler == 0 and db > high][:1]
            outer = [
                [p for p in ends if not points or sign * (p[1] - points[0][1]) > 0]
                for sign, ends in ((-1, ones), (1, zeros))
            ]
            points = [*outer[0], *points, *outer[1]]
        if len(points) < 2 or points[0][1] == points[-1][1]:
            raise InputError("the curve never falls; it needs two points of different BLER")
        return Knots(*map(tuple, zip(*points, strict=True)))

    @functools.cached_property
    def _measured(self) -> list[tuple[float, float]]:
        """Without the 0s and 1s; the points of a wiggle keep their SNRs and share their mean."""
        given = [
            (db, bler) for db, bler in zip(self.snr_db, self.bler, strict=True) if 0 < bler < 1
        ]
        pools: list[list[float]] = []
        for _, bler in given:
            pools.append([score(bler)])
            while len(pools) > 1 and fmean(pools[-1]) < fmean(pools[-2]):
                pools[-2:] = [pools[-2] + pools[-1]]
        heights = [mean for pool in pools for mean in [fmean(pool)] * len(pool)]
        return [(db, height) for (db, _), height in zip(given, heights, strict=True)]

    @property
    def contradicted_zero(self) -> tuple[float, float] | None:
        """The first 0 past the last point, and the curve there, if that has hardly fallen."""
        (before, last), (lower, height) = self.knots.snr_db[-2:], self.knots.scores[-2:]
        for db, bler in zip(self.snr_db, self.bler, strict=True):
            if db > last and bler == 0:
                read = NormalDist().cdf(-height - (height - lower) * (db - last) / (last - before))
                return (db, read) if read > min(0.05, NormalDist().cdf(-height) / 2) else None
        return None


def score(chance: float) -> float:
    """Q⁻¹; at 0 and 1, further out than any draw."""
    return -NormalDist().inv_cdf(chance) if 0 < chance < 1 else 100 - 200 * chance


def read_curve(value: Any) -> Curve:
    if isinstance(value, Curve):
        return value
    if isinstance(value, Mapping):
        table = {fold_key(key): entry for key, entry in value.items()}
        if "file" in table:
            return _from_file(table)
        name = text(table.pop("name", ""))
        return _from_points(table, name)
    if is_name(value) and Path(value).suffix.lower() == ".json":
        return _from_file({"file": value})
    return _from_points(value, Path(value).name if is_name(value) else "")


def _from_points(source: Any, name: str) -> Curve:
    with columns_in(source, _HEADINGS, limits.CURVE_POINTS) as columns:
        snr_db = decibels(columns["snr_db"])
        bler = columns["bler"].shares(in_percent=columns["bler"].name.endswith("_percent"))
        order = np.argsort(snr_db, kind="stable")
        crowded, rising = np.zeros((2, order.size), bool)
        crowded[order[1:]] = np.diff(snr_db[order]) < limits.CURVE_STEP_DB
        columns["snr_db"].refuse(crowded, "repeats another point's; is it several curves?")
        lowest = np.minimum.accumulate(bler[order])
        rising[order] = [not _is_wiggle(*pair) for pair in zip(lowest, bler[order], strict=True)]
        columns["bler"].refuse(rising, "is above that at a lower SNR; a curve must fall")
        curve = Curve(
            tuple(snr_db[order].tolist()), tuple(bler[order].tolist()), printable(name[:200])
        )
        assert curve.knots
    return curve


def decibels(column: Any) -> Any:
    values = np.asarray(column.required().reals())
    column.refuse(~(np.abs(values) <= limits.SNR_DB), f"is beyond ±{limits.SNR_DB} dB")
    return values


def _is_wiggle(lowest: float, bler: float) -> bool:
    if bler <= lowest or score(lowest) - score(bler) <= _WIGGLE:
        return True
    few, more = (lowest, bler) if bler < 0.5 else (1 - bler, 1 - lowest)
    return more < (_FEW_ERRORS if bler < 0.5 else _FEW_SUCCESSES) and (
        few == 0 or more <= _WIGGLE_OF_FEW * few
    )


def _from_file(table: dict[str, Any]) -> Curve:
    """One of the curves in a table as Sionna publishes them."""
    for key in table.keys() - {"file", "mcs", "block_bits"}:
        raise InputError(
            f"{shown(key)} is not known here; a Sionna table takes file, mcs and block_bits"
        )
    if table.keys() == {"file"} and not str(table["file"]).lower().endswith(".json"):
        return read_curve(table["file"])
    with reading(table["file"]) as path:
        if path.stat().st_size > limits.TABLE_BYTES:
            raise InputError(f"it is above the size limit of {limits.TABLE_BYTES >> 20} MiB")
        try:
            (category,) = json.loads(decode(path.read_bytes()))["category"].values()
            (index,) = category["index"].values()
            mcs, entry = _chosen(index["MCS"], table, "mcs")
            bits, block = _chosen(entry["CBS"], table, "block_bits")
            points = {"snr_db": plain(entry["SNR_db"]), "bler": plain(block["BLER"])}
        except InputError:
            raise
        except (AttributeError, KeyError, RecursionError, TypeError, ValueError):
            raise InputError("it is not one of Sionna's BLER tables") from None
        return _from_points(points, f"{path.stem}, MCS {mcs}, {bits} bits")


def _chosen(entries: dict[str, Any], table: dict[str, Any], key: str) -> tuple[int, Any]:
    number = whole(0, limits.BITS)(table[key]) if key in table else None
    if number is None or str(number) not in entries:
        lack = f"give {key}" if number is None else f"it has no {key} {number}"
        raise InputError(f"{lack}; its values are {', '.join(entries):.200}")
    return number, entries[str(number)]
