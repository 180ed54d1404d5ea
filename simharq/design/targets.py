"""Reading a PDV target, which people often state as a reliability instead."""

from decimal import Decimal
from typing import Any

from simharq.resolving.arguments import argument
from simharq.scenario.values import number
from simharq_analysis.support.errors import InputError, warn


def pdv_target(name: str, value: Any) -> float:
    try:
        target = argument(name, number(0, 1), value)
    except InputError as error:
        try:
            percent = number(50, 100, "%")(value)
        except InputError:
            raise error from None
        meant = _complement(percent, 100)
        raise InputError(f"{error}. A reliability of {percent:.15g}% is a PDV of {meant}") from None
    if 0.5 < target < 1:
        warn(
            f"{name} = {target!r} lets most packets be late or dropped; did you mean "
            f"{_complement(target, 1)}, which is a reliability of {target!r}?"
        )
    return target


def _complement(reliability: float, whole: int) -> str:
    """In decimal, so that 0.99999 leaves 1e-5 with no rounding error."""
    share = (1 - Decimal(repr(reliability)) / whole).normalize()
    return f"{share:e}" if 0 < share < Decimal("0.001") else f"{share:f}"
