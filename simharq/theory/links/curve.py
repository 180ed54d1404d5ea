"""A code's curve, averaged over the fading by quadrature on panels that end at its knots."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr

from simharq.scenario.network import Link
from simharq.theory.links.blocklength import all_fail
from simharq.theory.links.marcum import log_energy_density
from simharq.theory.links.refusals import unresolved
from simharq.theory.logmath import LOG_HALF, Floats, Tails, log_complement, log_sum

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_NEGLIGIBLE, _SMOOTH, _PARTS = 35, 5, 4
"""A panel is cut while its logarithms differ by more than _SMOOTH, unless all are far down."""
_REACH = np.array([-200, -40, -20, -10, -6, -3, -2, -1, 0, 1, 2, 4, 8, 30, 200.0])
_DB_PER_NEPER = 10 / math.log(10)
LogChance = Callable[[Floats], Floats]
"""By the SNR in dB."""


def curve_outage(link: Link, attempts: int) -> Tails:
    return Tails(*np.array([_after(link, copies) for copies in range(1, attempts + 1)]).T)


@functools.lru_cache(maxsize=256)
def beyond_the_ends(link: Link, copies: int) -> tuple[float, float]:
    """ln of the outage, and the share of it that the measured points do not vouch for.

    A channel that is neither slow nor fast is taken as slow, and a trace at its mean.
    """
    assert link.curve
    knots, scores = link.curve
    if link.trace:
        link = replace(link, snr=float(link.trace.snrs.mean()), los=0.5, trace=None)
    link = replace(link, correlation=float(link.correlation > 0 or link.varies_in_time))
    if link.combining == "none" and not link.correlation:
        copies = 1
    tries = copies if link.combining == "none" else 1

    def vouched(snr_db: Floats) -> Floats:
        capped = tries * log_ndtr(-np.maximum(_score(link, snr_db), scores[0]))
        return np.asarray(capped - 1e3 * (snr_db > knots[-1] + 1e-9))

    whole = _after(link, copies)[0]
    return whole, -math.expm1(min(_averaged(link, copies, vouched) - whole, 0))


@functools.lru_cache(maxsize=8192)
def _after(link: Link, copies: int) -> tuple[float, float]:
    def tails(snr_db: Floats) -> Tails:
        score, tries = _score(link, snr_db), copies if link.combining == "none" else 1
        return all_fail(Tails(log_ndtr(-score), log_ndtr(score)), np.array(float(tries)))

    failing = min(_averaged(link, copies, lambda snr_db: tails(snr_db).lower), 0)
    if failing < LOG_HALF:
        return failing, float(log_complement(np.array(failing)))
    passing = _averaged(link, copies, lambda snr_db: tails(snr_db).upper)
    return float(log_complement(np.array(passing))), passing


def _score(link: Link, snr_db: Floats) -> Floats:
    assert link.curve
    knots, scores = np.array(link.curve)
    segment = np.clip(np.searchsorted(knots, snr_db), 1, knots.size - 1)
    slope = np.diff(scores)[segment - 1] / np.diff(knots)[segment - 1]
    return np.asarray(scores[segment] + slope * (snr_db - knots[segment]))


def _averaged(link: Link, copies: int, chance: LogChance) -> float:
    """Over the combined SNR of some copies, or over one copy's under Type-1."""
    assert link.curve
    combined = copies if link.combining == "chase" else 1
    if link.los == 1:
        return float(chance(np.array(_DB_PER_NEPER * math.log(combined * link.snr))))
    order = 1 if link.correlation == 1 else combined
    unit = math.log(link.scattered_snr * combined / order)
    knots = np.array(link.curve.snr_db) / _DB_PER_NEPER
    edges = np.union1d(knots, math.log(link.snr * combined) + _REACH)
    low, width, done = edges[:-1], np.diff(edges), -np.inf
    for _ in range(40):
        levels = low[:, None] + width[:, None] * (_NODES + 1) / 2
        shape = np.full_like(levels, order)
        values = (
            log_energy_density(shape, shape * link.k_factor, np.exp(levels - unit)) + levels - unit
        )
        values = np.nan_to_num(values + chance(levels * _DB_PER_NEPER), nan=-1e300, neginf=-1e300)
        areas = log_sum(values + np.log(_WEIGHTS * width[:, None] / 2), axis=1)
        peaks, total = values.max(axis=1), np.logaddexp(done, log_sum(areas))
        # A narrow peak between two nodes shows only as the highest of very low values.
        matters = (peaks + np.log(width) > total - _NEGLIGIBLE) | (peaks >= np.sort(peaks)[-2:][0])
        rough = matters & (np.ptp(values, axis=1) > _SMOOTH) & (peaks > done - 1e3)
        done = np.logaddexp(done, log_sum(areas[~rough]))
        if not rough.any():
            return float(done)
        low = (low[rough, None] + width[rough, None] * np.arange(_PARTS) / _PARTS).ravel()
        width = np.repeat(width[rough] / _PARTS, _PARTS)
    raise unresolved(link, "network.bler")
