"""The outage of a hop: the chance that it is still undecoded after each number of attempts."""

import functools
import math
from collections.abc import Callable

import numpy as np

from simharq.scenario.chain import Chain, Hop
from simharq.scenario.problems import refusal
from simharq.theory.links.blocklength import all_fail, block_error, faded_block_error
from simharq.theory.links.channel import Channel
from simharq.theory.links.correlated import correlated_chase
from simharq.theory.links.incremental import fast_incremental
from simharq.theory.links.marcum import energy_tails
from simharq.theory.logmath import Floats, Tails

Outage = Callable[[Chain, Hop, int], Tails]
"""Gives the tails after 1, 2, … attempts."""
MOST_ATTEMPTS_BY_QUADRATURE = 500
_REMEDY = 'simulate it, with a q list or q = "uniform"'


def require_covered_channel(chain: Chain) -> None:
    short, incremental = chain.blocklength is not None, chain.combining == "incremental"
    if chain.fading == "correlated" and (short or chain.combining != "chase"):
        other = "network.blocklength" if short else f'protocol.combining = "{chain.combining}"'
        raise refusal(
            "network.fading", f'theory does not cover "correlated" with {other}; {_REMEDY}'
        )
    if short and incremental:
        raise refusal(
            "network.blocklength",
            f'theory does not cover it with protocol.combining = "incremental"; {_REMEDY}',
        )


def exact_outage(chain: Chain, hop: Hop, attempts: int) -> Tails:
    require_covered_channel(chain)
    return _outage(Channel.of(chain, hop), attempts)


@functools.lru_cache(maxsize=1024)
def _outage(channel: Channel, attempts: int) -> Tails:
    copies = np.arange(1.0, attempts + 1)
    if channel.los == 1:
        return _without_fading(channel, copies)
    if channel.combining == "none" and channel.correlation == 0 and attempts > 1:
        return all_fail(_outage(channel, 1), copies)
    if channel.blocklength is None and channel.correlation == 1:
        return energy_tails(
            1, channel.k_factor, _needed_of_each(channel, copies) / channel.scattered_snr
        )
    if (
        channel.blocklength is None
        and channel.correlation == 0
        and channel.combining != "incremental"
    ):
        return energy_tails(
            copies, copies * channel.k_factor, channel.threshold / channel.scattered_snr
        )
    return _by_quadrature(channel, copies)


def _by_quadrature(channel: Channel, copies: Floats) -> Tails:
    if copies.size > MOST_ATTEMPTS_BY_QUADRATURE:
        raise refusal(
            "protocol.q_sum",
            f"lets a hop use {copies.size} attempts; on this channel theory covers "
            f"{MOST_ATTEMPTS_BY_QUADRATURE}; lower it, or {_REMEDY}",
        )
    if channel.blocklength is None:
        solve = fast_incremental if channel.combining == "incremental" else correlated_chase
        return solve(channel, copies.size)
    one = np.ones_like(copies)
    if channel.combining == "none":
        return faded_block_error(channel, one, one, tries=copies)
    order, boost = (one, copies) if channel.correlation == 1 else (copies, one)
    return faded_block_error(channel, order, boost, tries=one)


def _needed_of_each(channel: Channel, copies: Floats) -> Floats:
    """The SNR at which this many equal copies decode."""
    if channel.combining == "incremental":
        return np.asarray(np.expm1(math.log1p(channel.threshold) / copies))
    return channel.threshold / (copies if channel.combining == "chase" else np.ones_like(copies))


def _without_fading(channel: Channel, copies: Floats) -> Tails:
    if channel.blocklength is None:
        fails = channel.snr < _needed_of_each(channel, copies)
        return Tails(np.where(fails, 0.0, -np.inf), np.where(fails, -np.inf, 0.0))
    if channel.combining == "chase":
        return block_error(channel, channel.snr * copies)
    return all_fail(block_error(channel, np.array(channel.snr)), copies)
