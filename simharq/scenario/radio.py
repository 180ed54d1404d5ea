"""A link budget: from metres and dBm to each hop's mean SNR."""

import math
from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

from simharq.scenario.table import Table, read_by
from simharq.scenario.values import PerHop, at_hop, choice, number, per_hop

PathLoss = Literal["free-space", "inf-los", "inf-sl", "inf-dl", "inf-sh", "inf-dh"]
REQUIRED = ("distance_m", "tx_power_dbm", "carrier_ghz", "bandwidth_mhz")
POWER_DBM = 200
_LIGHT_M_PER_NS, _NOISE_DBM_PER_HZ, _NOISE_FIGURE_DB = 0.299792458, -174, 7
# 3GPP TR 38.901, table 7.4.1-1: a + b·log₁₀(metres) + c·log₁₀(GHz), or the most of several.
_LOS, _SL = (31.84, 21.5, 19), (33, 25.5, 20)
_TERMS: dict[str, list[tuple[float, float, float]]] = {
    "free-space": [(20 * math.log10(4 * math.pi / _LIGHT_M_PER_NS), 20, 20)],
    "inf-los": [_LOS],
    "inf-sl": [_LOS, _SL],
    "inf-dl": [_LOS, _SL, (18.6, 35.7, 20)],
    "inf-sh": [_LOS, (32.4, 23, 20)],
    "inf-dh": [_LOS, (33.63, 21.9, 20)],
}
_FACTORY_M, _FACTORY_GHZ = (1, 600), (0.5, 100)


class Radio(Table):
    """In place of ``network.snr_db``. The path loss is the median; no shadowing is drawn."""

    heading: ClassVar[str] = "radio"

    distance_m: Annotated[PerHop | None, read_by(per_hop(number(1e-3, 1e12, "m")))] = None
    tx_power_dbm: Annotated[
        PerHop | None, read_by(per_hop(number(-POWER_DBM, POWER_DBM, "dBm")))
    ] = None
    carrier_ghz: Annotated[PerHop | None, read_by(per_hop(number(1e-6, 1000, "GHz")))] = None
    bandwidth_mhz: Annotated[PerHop | None, read_by(per_hop(number(1e-6, 1e5, "MHz")))] = None
    noise_figure_db: Annotated[PerHop | None, read_by(per_hop(number(0, 100, "dB")))] = None
    gain_db: Annotated[PerHop | None, read_by(per_hop(number(-200, 200, "dB")))] = None
    path_loss: Annotated[
        PathLoss | tuple[PathLoss, ...] | None, read_by(per_hop(choice(PathLoss)))
    ] = None


def is_given(radio: Radio) -> bool:
    return any(value is not None for _, value in radio)


def snr_db_of(radio: Radio, index: int) -> float:
    metres, power_dbm, ghz, mhz = (at_hop(getattr(radio, name), index) for name in REQUIRED)
    terms = _TERMS[at_hop(radio.path_loss or "free-space", index)]
    loss_db = max(a + b * math.log10(metres) + c * math.log10(ghz) for a, b, c in terms)
    figure_db = _NOISE_FIGURE_DB if radio.noise_figure_db is None else radio.noise_figure_db
    noise_dbm = _NOISE_DBM_PER_HZ + 10 * math.log10(mhz * 1e6) + at_hop(figure_db, index)
    return float(power_dbm + at_hop(radio.gain_db or 0.0, index) - loss_db - noise_dbm)


def beyond_the_model(radio: Radio, index: int) -> Iterator[str]:
    metres, ghz = at_hop(radio.distance_m or 0.0, index), at_hop(radio.carrier_ghz or 0.0, index)
    model = at_hop(radio.path_loss or "free-space", index)
    if model == "free-space":
        if metres < (least := 2 * _LIGHT_M_PER_NS / ghz):
            yield f"radio.distance_m {metres:g} is too near for free-space, under {least:.3g} m"
        return
    for key, value, (low, high) in (
        ("distance_m", metres, _FACTORY_M),
        ("carrier_ghz", ghz, _FACTORY_GHZ),
    ):
        if not low <= value <= high:
            yield f"radio.{key} {value:g} is outside the range of {model}, {low:g} to {high:g}"
