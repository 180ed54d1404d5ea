"""Trying every vector: on the exact PDP (the paper's Problems 1 and 4) or its high-SNR form."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal

import numpy as np

from simharq.allocation.choice import Budgets, Choice, laws_for_any_q, most_per_hop
from simharq.allocation.optimal import log_hazards
from simharq.scenario.chain import Chain
from simharq.scenario.problems import refusal
from simharq.strategies.non_cumulative import NON_CUMULATIVE
from simharq.theory.exact import lone_log_pdp
from simharq.theory.flow import Ints, cross, untimed
from simharq.theory.law import HopLaw, hop_laws
from simharq.theory.links.high_snr import high_snr_outage
from simharq.theory.logmath import Floats

Score = Callable[[Ints], Floats]
"""Gives a number to minimise for each row of budgets."""
_MOST_SEPARABLE, _MOST_COUPLED = 150_000_000, 200_000
"""Vectors times hops: about ten seconds of work."""
_MOST_QUICK, _MOST_EXPIRING = 10_000, 5_000


def exhaustive(chain: Chain) -> Choice:
    laws = untimed(laws_for_any_q(chain))

    def log_pdp(q: Budgets) -> float:
        return lone_log_pdp(chain, q) if chain.expiry else cross(laws, q, chain.strategy).log_pdp

    def coupled(vectors: Ints) -> Floats:
        return np.array([log_pdp(tuple(q)) for q in vectors.tolist()])

    score = separable_score(laws) if _is_separable(chain) else coupled
    caveat = "only the q that the stored policy holds were tried" if chain.strategy.only_q else None
    return Choice(_best_of_all(chain, score), search_size(chain), proven=not caveat, caveat=caveat)


def approximate(chain: Chain) -> Choice:
    score, caveat = high_snr_score(chain)
    q = _best_of_all(chain, score)
    return Choice(q, search_size(chain), caveat=caveat(q))


def search_size(chain: Chain) -> int:
    if chain.strategy.only_q:
        return len(_stored(chain))
    hops = len(chain.hops)
    return math.comb(chain.q_sum - int(_fewest(chain).sum()) + hops - 1, hops - 1)


def every_q(chain: Chain) -> Iterator[Budgets]:
    return (tuple(q) for vectors in _all_vectors(chain) for q in vectors.tolist())


def is_quick(chain: Chain) -> bool:
    """Whether trying every vector takes a few seconds at most."""
    most = min(_MOST_QUICK // len(chain.hops), _most_vectors(chain))
    return bool(chain.strategy.only_q) or search_size(chain) <= most


def effort(chain: Chain) -> float:
    """Of trying every vector, as a share of the most that is allowed."""
    return search_size(chain) / _most_vectors(chain)


def too_large(chain: Chain) -> str | None:
    size, most = search_size(chain), _most_vectors(chain)
    if size <= most:
        return None
    shown = f"{size:,}" if size < 10**18 else f"{Decimal(size):.2e}"
    return f"would try {shown} vectors, and the limit here is {most:,}"


def separable_score(laws: Sequence[HopLaw]) -> Score:
    hazards = np.array([log_hazards(law) for law in laws])
    return lambda vectors: np.logaddexp.reduce(hazards[np.arange(len(laws)), vectors], axis=1)


def high_snr_score(chain: Chain) -> tuple[Score, Callable[[Budgets], str | None]]:
    """The paper's objective, and what to say of a q at which it breaks down."""
    laws = hop_laws(chain, [most_per_hop(chain)] * len(chain.hops), high_snr_outage)
    score = separable_score(laws)
    broken = "the high-SNR outage reaches 1 on every vector tried, so it cannot rank them"
    return score, lambda q: broken if score(np.array([q]))[0] == np.inf else None


def _most_vectors(chain: Chain) -> int:
    coupled = _MOST_EXPIRING if chain.expiry else _MOST_COUPLED
    return (_MOST_SEPARABLE if _is_separable(chain) else coupled) // len(chain.hops)


def _is_separable(chain: Chain) -> bool:
    return chain.strategy == NON_CUMULATIVE and not chain.expiry


def _stored(chain: Chain) -> list[Budgets]:
    shape = len(chain.hops), chain.q_sum
    if fitting := [q for q in chain.strategy.only_q or () if (len(q), sum(q)) == shape]:
        return fitting
    raise refusal(
        "protocol.strategy",
        f"the stored policy {chain.strategy} holds no q of {shape[0]} hops and {shape[1]} "
        "attempts; that needs its function again, in simharq.Policy",
    )


def _fewest(chain: Chain) -> Ints:
    fewest = np.full(len(chain.hops), not chain.strategy.inherits, dtype=np.int64)
    fewest[[0, *chain.strategy.borders]] = 1
    return fewest


def _best_of_all(chain: Chain, score: Score) -> Budgets:
    winners = np.array([vectors[score(vectors).argmin()].copy() for vectors in _all_vectors(chain)])
    return tuple(winners[score(winners).argmin()].tolist())


def _all_vectors(chain: Chain) -> Iterator[Ints]:
    """Stars and bars, a slice at a time."""
    if chain.strategy.only_q:
        yield np.array(_stored(chain))
        return
    fewest, bars = _fewest(chain), len(chain.hops) - 1
    places = chain.q_sum - int(fewest.sum()) + bars
    positions = itertools.chain.from_iterable(itertools.combinations(range(places), bars))
    size = search_size(chain)
    for first in range(0, size, 2**15):
        rows = min(2**15, size - first)
        cuts = np.fromiter(positions, np.int64, rows * bars).reshape(rows, bars)
        yield np.diff(cuts, axis=1, prepend=-1, append=places) - 1 + fewest
