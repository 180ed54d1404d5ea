"""The outage of a hop: the chance that it is still undecoded after each number of attempts."""

import functools
import math
from collections.abc import Callable

import numpy as np

from simharq.scenario.chain import Chain, Hop
from simharq.scenario.network import Link
from simharq.scenario.problems import refusal
from simharq.theory.links.blocklength import all_fail, block_error, faded_block_error
from simharq.theory.links.correlated import correlated_chase
from simharq.theory.links.curve import curve_outage
from simharq.theory.links.doppler import doppler_chase
from simharq.theory.links.incremental import fast_incremental
from simharq.theory.links.marcum import energy_tails
from simharq.theory.logmath import Floats, Tails, log

Outage = Callable[[Chain, Hop, int], Tails]
"""Gives the tails after 1, 2, … attempts."""
REMEDY = 'simulate it, with a q list or q = "uniform"'


def exact_outage(chain: Chain, hop: Hop, attempts: int) -> Tails:
    """Of a link that `theory.coverage.LINKS` has let pass."""
    link = hop.link
    if link.outage:
        shares = np.array(link.outage).take(np.arange(attempts), mode="clip")
        return Tails(log(shares), log(1 - shares))
    if link.trace or not (link.is_ideal or link.blocklength or link.curve):
        raise refusal("network", f"theory does not know this link; {REMEDY}")
    if link.varies_in_time and link.los < 1:
        _require_few(link, attempts)
        return doppler_chase(hop, attempts)
    return _outage(link, attempts)


def most_by_quadrature(link: Link) -> int:
    return 100 if link.varies_in_time or link.curve else 500


@functools.lru_cache(maxsize=1024)
def _outage(link: Link, attempts: int) -> Tails:
    copies = np.arange(1.0, attempts + 1)
    if link.curve and not (link.combining == "none" and link.correlation == 0 and attempts > 1):
        _require_few(link, attempts)
        return curve_outage(link, attempts)
    if link.los == 1 and not link.curve:
        return _without_fading(link, copies)
    if link.combining == "none" and link.correlation == 0 and attempts > 1:
        return all_fail(_outage(link, 1), copies)
    if link.blocklength is None and link.correlation == 1:
        return energy_tails(1, link.k_factor, _needed_of_each(link, copies) / link.scattered_snr)
    if link.blocklength is None and link.correlation == 0 and link.combining != "incremental":
        return energy_tails(copies, copies * link.k_factor, link.threshold / link.scattered_snr)
    return _by_quadrature(link, copies)


def _require_few(link: Link, attempts: int) -> None:
    if attempts > (most := most_by_quadrature(link)):
        raise refusal(
            "protocol.q_sum",
            f"lets a hop use {attempts} attempts; on this channel theory covers {most}; "
            f"lower it, or {REMEDY}",
        )


def _by_quadrature(link: Link, copies: Floats) -> Tails:
    _require_few(link, copies.size)
    if link.blocklength is None:
        solve = fast_incremental if link.combining == "incremental" else correlated_chase
        return solve(link, copies.size)
    one = np.ones_like(copies)
    if link.combining == "none":
        return faded_block_error(link, one, one, tries=copies)
    order, boost = (one, copies) if link.correlation == 1 else (copies, one)
    return faded_block_error(link, order, boost, tries=one)


def _needed_of_each(link: Link, copies: Floats) -> Floats:
    """The SNR at which this many equal copies decode."""
    # Without scatter the SNR can equal the threshold, so the engines' tie rule matters.
    threshold = link.decoding_snr if link.los == 1 else link.threshold
    if link.combining == "incremental":
        return np.asarray(np.expm1(math.log1p(threshold) / copies))
    return threshold / (copies if link.combining == "chase" else np.ones_like(copies))


def _without_fading(link: Link, copies: Floats) -> Tails:
    if link.blocklength is None:
        fails = link.snr < _needed_of_each(link, copies)
        return Tails(np.where(fails, 0.0, -np.inf), np.where(fails, -np.inf, 0.0))
    if link.combining == "chase":
        return block_error(link, link.snr * copies)
    return all_fail(block_error(link, np.array(link.snr)), copies)
