"""The exact PDV against τ_NACK and α, with q held."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import simharq
from simharq.explorer.controls import attempts_us, by_hop, longest_nack_us
from simharq_analysis.support.durations import NS_PER_US
from simharq_analysis.support.errors import collecting_warnings

_SAMPLES = 13


class Curve(NamedTuple):
    x: NDArray[np.float64]
    pdv: NDArray[np.float64]
    """Of a staircase, the value from the x before up to this one. NaN where theory refuses."""
    is_staircase: bool
    """If not, nothing is known between the samples."""
    now: float
    """The scenario's own x."""
    per_hop: bool
    """Whether x is the least of values that differ, and keep their differences."""
    refusal: str = ""


class _Axis(NamedTuple):
    key: str
    values: NDArray[np.float64]
    """The scenario's, by hop."""
    last: float
    probes: tuple[float, float]
    """Two values between which no two of a lone packet's possible delays should meet."""


def against_nack(scenario: simharq.Scenario, exact: simharq.Exact) -> Curve:
    nacks = by_hop(scenario, scenario.timing.nack)
    axis = _Axis("timing.nack", nacks, longest_nack_us(scenario), (0.001, 0.002))
    return _curve(scenario, exact, axis)


def against_alpha(scenario: simharq.Scenario, exact: simharq.Exact) -> Curve:
    timing = scenario.timing
    alphas = by_hop(scenario, timing.crypto_alpha or 0).copy()
    if timing.crypto is not None:
        alphas = by_hop(scenario, timing.crypto) / attempts_us(scenario)
    alphas[-1] = alphas[0]  # The last hop's is never paid, so it must not be the least.
    now = float(alphas.min())
    axis = _Axis("timing.crypto_alpha", alphas, max(3, 2 * now), (0, 1))
    if exact.counter_bits:
        return _curve(scenario, exact, axis)
    return Curve(np.array([0, axis.last]), np.full(2, exact.pdv), True, now, bool(np.ptp(alphas)))


def _curve(scenario: simharq.Scenario, exact: simharq.Exact, axis: _Axis) -> Curve:
    held = {
        "protocol.q": exact.q,
        "protocol.q_sum": exact.q_sum,
        "protocol.clusters": exact.clusters,
        "timing.deadline": exact.deadline_us,
    }
    now, per_hop = float(axis.values.min()), bool(np.ptp(axis.values))

    def exact_at(x: float) -> simharq.Exact:
        with collecting_warnings():
            return simharq.exact(scenario.updated(held | {axis.key: axis.values - now + x}))

    if _only_shifts_delays(scenario) and (steps := _steps(exact_at, axis)):
        return Curve(*steps, True, now, per_hop)
    xs, pdvs, refusal = np.linspace(0, axis.last, _SAMPLES), np.full(_SAMPLES, np.nan), ""
    for index, x in enumerate(xs):
        try:
            pdvs[index] = exact_at(x).pdv
        except simharq.InputError as error:
            refusal = refusal or str(error)
    return Curve(xs, pdvs, False, now, per_hop, refusal)


def _only_shifts_delays(scenario: simharq.Scenario) -> bool:
    """Whether time decides no packet's attempts, so that each delay is linear in τ_NACK and α."""
    timing = scenario.timing
    clocks = (timing.slot, timing.ack_timeout, timing.nack_timeout, scenario.network.doppler_hz)
    is_lone = scenario.traffic.kind == "isolated"
    return is_lone and not scenario.protocol.expiry and all(clock is None for clock in clocks)


def _steps(
    exact_at: Callable[[float], simharq.Exact], axis: _Axis
) -> tuple[NDArray[np.float64], NDArray[np.float64]] | None:
    """Two delay profiles give each delay's line, and the PDV steps where one meets the deadline.

    None if the profiles do not pair up.
    """
    near, far = map(exact_at, axis.probes)
    shares, others = (exact.delay_profile["probability"].to_numpy() for exact in (near, far))
    if shares.shape != others.shape or not np.allclose(shares, others, rtol=1e-9, atol=0):
        return None
    first, second = (
        np.rint((exact.delay_profile["delay_us"].to_numpy() - exact.deadline_us) * NS_PER_US)
        for exact in (near, far)
    )
    moves, (start, end) = second > first, axis.probes
    late_past = np.where(first > 0, -np.inf, np.inf)
    late_past[moves] = np.round(start - (end - start) * first[moves] / (second - first)[moves], 9)
    xs = np.union1d([0, axis.last], late_past[(late_past > 0) & (late_past < axis.last)])
    order = late_past.argsort()
    late = np.append(0, shares[order].cumsum())[np.searchsorted(late_past[order], xs)]
    return xs, np.minimum(near.pdp + late, 1)
