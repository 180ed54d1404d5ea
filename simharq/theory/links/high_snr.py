"""The paper's high-SNR forms of the outage (its Theorems 1 and 5)."""

import math

import numpy as np
from scipy.special import gammaln

from simharq.scenario.chain import Chain, Hop
from simharq.scenario.problems import refusal
from simharq.theory.logmath import Floats, Tails, log_complement


def outside_high_snr_forms(chain: Chain) -> tuple[str, str] | None:
    """The key that the forms do not cover and what they need of it, if there is one."""
    if chain.snr_db is None or chain.hops[0].link.curve:
        return "network", "a mean SNR and a rate, in place of measured links"
    if chain.fading not in ("slow", "fast"):
        return "network.fading", "slow or fast fading"
    if chain.combining != "chase":
        return "protocol.combining", "chase combining"
    if any(hop.link.blocklength for hop in chain.hops):
        return "network.blocklength", "an infinite block"
    if any(hop.link.los == 1 for hop in chain.hops):
        return "network.los", "every los below 1"
    return None


def log_coefficient(hop: Hop) -> float:
    """ln K, which the paper calls B under fast fading: K = φ·exp(−c/(1 − c)) / (1 − c)."""
    return math.log(hop.link.threshold / hop.link.snr / (1 - hop.link.los)) - hop.link.los / (
        1 - hop.link.los
    )


def log_high_snr_outage(chain: Chain, hop: Hop, attempts: int) -> Floats:
    """ln(K/q) under slow fading and ln(B^q/q!) under fast, for q = 1…attempts. Can exceed 0."""
    if gap := outside_high_snr_forms(chain):
        raise refusal(gap[0], f"the paper's high-SNR forms need {gap[1]}; use the exact theory")
    copies = np.arange(1.0, attempts + 1)
    if chain.fading == "slow":
        return np.asarray(log_coefficient(hop) - np.log(copies))
    return np.asarray(copies * log_coefficient(hop) - gammaln(copies + 1))


def high_snr_outage(chain: Chain, hop: Hop, attempts: int) -> Tails:
    """The same, capped at a probability of 1."""
    lower = np.minimum(log_high_snr_outage(chain, hop, attempts), 0)
    return Tails(lower, log_complement(lower))
