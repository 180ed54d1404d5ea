"""The paper's channel and theorems, put to the test."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from simharq.allocation.conditions import is_local_minimum, real_valued_budgets
from simharq.allocation.exhaustive import high_snr_score
from simharq.allocation.methods import choose
from simharq.links.fading import scatter
from simharq.links.philox import GAIN, uniforms
from simharq.paper.algorithms import algorithm_claims
from simharq.paper.claims import NETWORKS, Claim, described, neighbours, random_networks, verdict
from simharq.paper.setting import FULLY_CUMULATIVE, HIGH_SNR_DB, network
from simharq.scenario.chain import chain_of
from simharq.theory.exact import lone_log_pdp
from simharq.theory.links.high_snr import log_high_snr_outage
from simharq.theory.links.outage import exact_outage
from simharq_analysis.support.sheets import bracketed

_SAME = 1e-9
_NUMBERS = {"slow": (1, 2, 3, 4), "fast": (5, 6, 7, 8)}


def theorem_claims() -> Iterator[Claim]:
    yield _channel()
    for fading, numbers in _NUMBERS.items():
        tests = (_high_snr_form, _ordering, _local_minimum, _front_loading)
        for number, test in zip(numbers, tests, strict=True):
            yield Claim(f"Theorem {number}", *test(fading))
        if fading == "slow":
            yield _real_solution()
        yield from algorithm_claims(fading)
    yield _tractability()


def _channel() -> Claim:
    los, samples = 0.1, 10**6
    real, imaginary, _ = scatter(*uniforms(1, np.arange(samples), 1, 1, GAIN))
    printed = math.sqrt(los / 2) * (1 + 1j) + math.sqrt((1 - los) / 2) * (real + 1j * imaginary)
    power = float(np.mean(np.abs(printed) ** 2))
    return Claim(
        "System model",
        "The channel as printed has the unit power that the outage formulas assume",
        verdict(abs(power - 1) < 0.01),
        f"At los {los}, {samples:,} draws have a mean power of {power:.2f}, or (1 + los)/2. "
        "No other result rests on the printed form.",
    )


def _high_snr_form(fading: str) -> tuple[str, str, str]:
    def ratio(los: float, snr_db: float) -> float:
        chain = chain_of(network(fading, network__los=[los], network__snr_db=snr_db))
        form = log_high_snr_outage(chain, chain.hops[0], 2)[-1]
        return math.exp(form - exact_outage(chain, chain.hops[0], 2).lower[-1])

    def worst(snr_db: float) -> float:
        return max(
            (ratio(los, snr_db) for los in (0.1, 0.3, 0.5, 0.7, 0.9)),
            key=lambda r: abs(math.log(r)),
        )

    at_5, at_20, at_30, at_40 = map(worst, (5, 20, 30, 40))
    errors = [abs(math.log(each)) for each in (at_20, at_30, at_40)]
    return (
        f"At high SNR, its form tends to the exact outage ({fading} fading)",
        verdict(errors == sorted(errors, reverse=True) and errors[-1] < 0.01),
        f"With 2 attempts and los 0.1 to 0.9, form over exact is at worst {at_40:.3g} at 40 dB, "
        f"{at_30:.3g} at 30 dB and {at_20:.3g} at 20 dB. Outside the claim, it is {at_5:.3g} at "
        "5 dB. At los 1 it is undefined.",
    )


def _ordering(fading: str) -> tuple[str, str, str]:
    strict, tied = list[str](), list[str]()
    for scenario in random_networks(fading, HIGH_SNR_DB):
        q = choose(chain_of(scenario), "approximate").q
        hops = zip(scenario.network.los or (), q, strict=True)
        for (los, own), (other_los, other) in itertools.permutations(hops, 2):
            if los >= other_los and own > other:
                (strict if los > other_los else tied).append(
                    f"{described(scenario)} gives {bracketed(q)}"
                )
    breach = f" With equal los it fails: {tied[0]}." if tied else ""
    return (
        f"At high SNR, equal or more los never earns more attempts ({fading} fading)",
        verdict(not strict + tied, not strict),
        f"With strictly more los, {len(strict)} breaches on {NETWORKS} random networks at "
        f"{HIGH_SNR_DB} dB.{breach}",
    )


def _local_minimum(fading: str) -> tuple[str, str, str]:
    tested = wrong = 0
    for scenario in random_networks(fading)[:20]:
        chain = chain_of(scenario)
        score, best = high_snr_score(chain)[0], choose(chain, "approximate").q
        for q in (best, *neighbours(best)):
            own, *others = score(np.array([q, *neighbours(q)]))
            tested += 1
            wrong += is_local_minimum(scenario, q) != (own <= min(others) + 1e-12)
    return (
        f"Its inequalities mark exactly the local minima of the high-SNR PDP ({fading} fading)",
        verdict(not wrong),
        f"They differ from a comparison with every neighbour for {wrong} of {tested} vectors.",
    )


def _front_loading(fading: str) -> tuple[str, str, str]:
    beaten = vectors = 0
    for scenario in random_networks(fading)[:8]:
        smaller = {"protocol.strategy": FULLY_CUMULATIVE, "protocol.q_sum": scenario.hops + 2}
        chain = chain_of(scenario.updated(smaller))
        searched, front = choose(chain, "exhaustive"), (chain.q_sum,) + (0,) * (scenario.hops - 1)
        vectors += searched.candidates
        beaten += lone_log_pdp(chain, searched.q) < lone_log_pdp(chain, front) - _SAME
    return (
        f"[q_sum, 0, …, 0] is optimal for the fully-cumulative strategy ({fading} fading)",
        verdict(not beaten),
        f"An exhaustive search of {vectors:,} vectors on 8 networks beats it on {beaten}.",
    )


def _real_solution() -> Claim:
    """For two hops, an SNR gap of 20·log10(ratio) dB makes the real solution whole."""
    minima = []
    for q in itertools.combinations(range(1, 9), 2):
        snrs = [30 + 20 * math.log10(q[1] / q[0]), 30]
        scenario = network(
            "slow", network__los=[0.3, 0.3], network__snr_db=snrs, protocol__q_sum=sum(q)
        )
        minima.append(
            np.allclose(real_valued_budgets(scenario), q) and is_local_minimum(scenario, q)
        )
    real = bracketed([f"{own:.2f}" for own in real_valued_budgets(network("slow"))])
    return Claim(
        "Proposition 1",
        "At high SNR, budgets in proportion to √K are a local minimum",
        verdict(all(minima)),
        f"True for {sum(minima)} of {len(minima)} two-hop networks at 30 dB where they are whole. "
        f"They seldom are: the five-hop network has {real}.",
    )


def _tractability() -> Claim:
    networks = [
        chain_of(s) for fading in _NUMBERS for s in random_networks(fading, HIGH_SNR_DB)[:50]
    ]
    solved = sum(
        lone_log_pdp(chain, choose(chain, "optimal").q)
        <= lone_log_pdp(chain, choose(chain, "exhaustive").q) + _SAME
        for chain in networks
    )
    return Claim(
        "Problems 1 and 4",
        "The exact optimum is out of reach short of an exhaustive search",
        verdict(solved < len(networks)),
        "It has no closed form, but dynamic programming in O(N·q_sum²) matches the search on "
        f"{solved} of {len(networks)} networks.",
    )
