"""The paper's two algorithms and their objective, put to the test by SNR on random networks."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from simharq.allocation.exhaustive import every_q
from simharq.allocation.methods import choose
from simharq.allocation.uniform import uniform
from simharq.paper.claims import (
    LARGE_SPARES,
    SAME,
    SHARES,
    SPARES,
    Claim,
    described,
    random_networks,
    verdict,
)
from simharq.paper.drawn import listing
from simharq.paper.setting import ALGORITHM, HIGH_SNR_DB, LOW_SNR_DB, network
from simharq.scenario.chain import chain_of
from simharq.scenario.scenario import Scenario
from simharq.theory.flow import Ints
from simharq.theory.links.high_snr import high_snr_outage
from simharq.theory.links.outage import exact_outage
from simharq.theory.logmath import Floats
from simharq_analysis.support.sheets import figures

_HIGH, _LOW = (HIGH_SNR_DB, 30, 40), (10, LOW_SNR_DB)
_NEAR, _NEARLY_ALWAYS = 1.25, 0.9


class Trial(NamedTuple):
    scenario: Scenario
    has_list: bool
    """Without one, q is simharq's fallback, which is no merit of the algorithm."""
    miss: float
    """The algorithm's PDP over the least."""
    moves: int
    """How many attempts its q is from an even split."""
    form: float
    """The least high-SNR PDP over the least exact one."""

    @property
    def is_large(self) -> bool:
        return (self.scenario.protocol.q_sum or 0) - self.scenario.hops in LARGE_SPARES


def algorithm_claims(fading: str) -> Iterator[Claim]:
    yield _objective(fading)
    yield _near_optimal(fading)
    if fading == "fast":
        yield _near_uniform()


@cache
def trials(fading: str, snr_db: float) -> list[Trial]:
    networks = random_networks(fading, snr_db) + random_networks(fading, snr_db, large=True)
    return [_trial(scenario, ALGORITHM[fading][1]) for scenario in networks]


def _trial(scenario: Scenario, method: str) -> Trial:
    chain = chain_of(scenario)
    found, vectors = choose(chain, method), _every_q(scenario.hops, chain.q_sum)
    rows = [SHARES.index(hop.link.los) for hop in chain.hops]
    exact, form = _log_successes(chain.fading, scenario.network.snr_db)

    def least_pdp(log_success: Floats, among: Ints) -> float:
        return -math.expm1(log_success[rows, among - 1].sum(axis=1).max())

    least, own = least_pdp(exact, vectors), least_pdp(exact, np.array([found.q]))
    moves = (np.sort(found.q) - np.sort(uniform(chain).q)).clip(0).sum()
    return Trial(
        scenario, found.candidates > 0, own / least, moves, least_pdp(form, vectors) / least
    )


@cache
def _every_q(hops: int, q_sum: int) -> Ints:
    chain = chain_of(network("slow", network__los=[0] * hops, protocol__q_sum=q_sum))
    return np.array(list(every_q(chain)))


@cache
def _log_successes(fading: str, snr_db: float) -> list[Floats]:
    """Of a hop, by its los and its attempts: exact, and in the high-SNR form."""
    chain = chain_of(network(fading, network__los=SHARES, network__snr_db=snr_db))
    return [
        np.array([outage(chain, hop, 1 + max(LARGE_SPARES)).upper for hop in chain.hops])
        for outage in (exact_outage, high_snr_outage)
    ]


def _listed(fading: str, snr_db: float) -> list[Trial]:
    return [trial for trial in trials(fading, snr_db) if trial.has_list]


def _by_snr(tell: Callable[[float], str]) -> str:
    def at(snrs_db: Sequence[float]) -> str:
        return ", ".join(f"{tell(snr_db)} at {snr_db} dB" for snr_db in snrs_db)

    return f"{at(_HIGH)}. Outside the claim: {at(_LOW)}."


def _nearly_always(passed: Callable[[float], list[bool]]) -> list[bool]:
    """At each high SNR."""
    return [bool(np.mean(passed(snr_db)) >= _NEARLY_ALWAYS) for snr_db in _HIGH]


def _share(passed: Sequence[bool]) -> str:
    return f"{sum(passed)} of {len(passed)}"


def _objective(fading: str) -> Claim:
    def near(snr_db: float) -> list[bool]:
        return [1 / _NEAR <= trial.form <= _NEAR for trial in trials(fading, snr_db)]

    met = _nearly_always(near)
    return Claim(
        f"{fading.capitalize()} method figure",
        f"At high SNR, the least high-SNR PDP is near the exact one ({fading} fading)",
        verdict(all(met), met[-1]),
        f"Random networks on which it is within {_NEAR}×: "
        + _by_snr(lambda snr_db: _share(near(snr_db))),
    )


def _near_optimal(fading: str) -> Claim:
    def misses(snr_db: float, large: bool) -> list[float]:
        return [trial.miss for trial in _listed(fading, snr_db) if trial.is_large == large]

    def is_near(large: bool) -> bool:
        optimal = _nearly_always(lambda at: [miss < SAME for miss in misses(at, large)])
        return all(optimal) and max(max(misses(at, large)) for at in _HIGH) <= _NEAR

    def told(snr_db: float, large: bool) -> str:
        found = misses(snr_db, large)
        return f"{_share([miss < SAME for miss in found])} ({figures(max(found), 3)}×)"

    cases = [trial for snr_db in _HIGH for trial in trials(fading, snr_db)]
    empty = [trial.scenario for trial in cases if not trial.has_list]
    evidence = [
        "Random networks on which its list holds the optimum (and its worst PDP over the least).",
        *(
            f"With {listing(spares)} attempts to share out: {_by_snr(partial(told, large=large))}"
            for large, spares in ((False, SPARES), (True, LARGE_SPARES))
        ),
    ]
    if not is_near(large=True):
        worst = max((trial for trial in cases if trial.has_list), key=lambda trial: trial.miss)
        evidence.append(f"At high SNR it does worst at {described(worst.scenario)}.")
    if empty:
        evidence.append(
            f"Left out are the {len(empty)} of {len(cases)} cases at high SNR in which its list "
            f"is empty, such as {described(empty[0])}."
        )
    return Claim(
        "Algorithm 1" if fading == "slow" else "Algorithm 2",
        f"At high SNR, {ALGORITHM[fading][0]} finds the optimum or comes near it",
        verdict(is_near(large=False) and is_near(large=True) and not empty, is_near(large=False)),
        " ".join(evidence),
    )


def _near_uniform() -> Claim:
    def near(snr_db: float, fading: str = "fast") -> list[bool]:
        return [trial.moves <= 1 for trial in _listed(fading, snr_db)]

    nearer = all(np.mean(near(snr_db)) > np.mean(near(snr_db, "slow")) for snr_db in _HIGH)
    return Claim(
        "Fast method figure",
        "At high SNR, FTML's q is near uniform, and nearer than under slow fading",
        verdict(all(_nearly_always(near)) and nearer, nearer),
        "Random networks on which it is at most one attempt from an even split: "
        + _by_snr(lambda snr_db: _share(near(snr_db)))
        + f" For Algorithm 1, {_share(near(HIGH_SNR_DB, 'slow'))} at {HIGH_SNR_DB} dB.",
    )
