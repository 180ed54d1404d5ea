"""Correlated fading, incremental redundancy and short blocks, against plain quadrature."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import simharq
from support import network


def outage(los, snr_db, attempts, **changes):
    return simharq.exact(network([los], snr_db, [attempts], **changes)).pdp


def near(value, rel=1e-8):
    return pytest.approx(value, rel=rel, abs=0)


def energy(los, snr_db, copies=1):
    """The law of the summed SNR of independent copies."""
    scale = 10 ** (snr_db / 10) * (1 - los) / 2
    return stats.ncx2(2 * copies, 2 * copies * los / (1 - los), scale=scale)


def gauss(low, high, points=60):
    nodes, weights = special.roots_legendre(points)
    half = (np.asarray(high)[..., None] - low) / 2
    return low + half * (nodes + 1), half * weights


@pytest.mark.parametrize(("los", "snr_db", "rho"), [(0, 3, 0.5), (0.6, 5, 0.9), (0.5, 45, 0.7)])
def test_two_correlated_copies(los, snr_db, rho):
    """Over h₁ in polar form; given h₁, |h₂|² is Rician."""
    limit, scatter = 10 ** (-snr_db / 10), 1 - los
    radius, radial = gauss(0, math.sqrt(limit))
    first = radius[:, None] * np.exp(2j * np.pi * np.arange(64) / 64)
    density = np.exp(-(abs(first - math.sqrt(los)) ** 2) / scatter) / (np.pi * scatter)
    centre, variance = rho * first + (1 - rho) * math.sqrt(los), scatter * (1 - rho**2) / 2
    second = stats.ncx2.cdf((limit - abs(first) ** 2) / variance, 2, abs(centre) ** 2 / variance)
    wanted = 2 * np.pi * (radial * radius) @ (density * second).mean(axis=1)
    found = outage(los, snr_db, 2, network__fading="correlated", network__correlation=rho)
    assert found == near(wanted)


def test_five_correlated_rayleigh_copies_are_a_sum_of_exponentials():
    scales = np.linalg.eigvalsh(0.7 ** abs(np.subtract.outer(range(5), range(5))))
    wanted = 1 - sum(
        math.exp(-1 / own) * math.prod(own / (own - other) for other in scales if other != own)
        for own in scales
    )
    found = outage(0, 0, 5, network__fading="correlated", network__correlation=0.7)
    assert found == near(wanted)


@pytest.mark.parametrize(("los", "snr_db"), [(0, 0), (0.7, 2), (0.3, 25)])
def test_three_incremental_copies_under_fast_fading(los, snr_db):
    law = energy(los, snr_db)
    first, first_weight = gauss(0, 1)
    second, second_weight = gauss(0, 2 / (1 + first) - 1)
    third = law.cdf(2 / (1 + first[:, None]) / (1 + second) - 1)
    wanted = (first_weight * law.pdf(first)) @ (second_weight * law.pdf(second) * third).sum(axis=1)
    found = outage(los, snr_db, 3, network__fading="fast", protocol__combining="incremental")
    assert found == near(wanted)


def test_incremental_copies_under_slow_fading():
    wanted = energy(0.4, 7).cdf(2 ** (1 / 3) - 1)
    assert outage(0.4, 7, 3, protocol__combining="incremental") == near(wanted)


@pytest.mark.parametrize("fading", ["slow", "fast"])
@pytest.mark.parametrize("combining", ["chase", "none"])
@pytest.mark.parametrize(("los", "snr_db", "length"), [(0, 3, 20), (0.6, 8, 200), (0.3, 30, 100)])
def test_short_blocks(fading, combining, los, snr_db, length):
    def error(snr):
        dispersion = (1 - (1 + snr) ** -2) * math.log2(math.e) ** 2
        margin = math.log2(1 + snr) - 1 + math.log2(length) / (2 * length)
        return special.ndtr(-margin / math.sqrt(dispersion / length))

    def mean(function, copies=1):
        density = energy(los, snr_db, copies).pdf
        return integrate.quad(
            lambda snr: density(snr) * function(snr),
            0,
            60,
            points=[0.3, 1, 3],
            epsabs=0,
            epsrel=1e-10,
        )[0]

    wanted = {
        ("slow", "chase"): lambda: mean(lambda snr: error(3 * snr)),
        ("slow", "none"): lambda: mean(lambda snr: error(snr) ** 3),
        ("fast", "chase"): lambda: mean(error, copies=3),
        ("fast", "none"): lambda: mean(error) ** 3,
    }[fading, combining]()
    channel = {"network__fading": fading, "protocol__combining": combining}
    assert outage(los, snr_db, 3, network__blocklength=length, **channel) == near(wanted)


@pytest.mark.parametrize(("rho", "fading"), [(1, "slow"), (0, "fast")])
@pytest.mark.parametrize("distance", [0, 1e-10])
def test_correlation_runs_from_slow_to_fast(rho, fading, distance):
    correlated = {"network__fading": "correlated", "network__correlation": abs(rho - distance)}
    assert outage(0.5, 8, 4, **correlated) == near(outage(0.5, 8, 4, network__fading=fading), 1e-6)


@pytest.mark.parametrize("fading", ["slow", "fast"])
@pytest.mark.parametrize("combining", ["chase", "none"])
def test_a_long_block_gives_the_outage(fading, combining):
    channel = {"network__fading": fading, "protocol__combining": combining}
    long_block = outage(0.5, 8, 3, network__blocklength=10**10, **channel)
    assert long_block == near(outage(0.5, 8, 3, **channel), 1e-4)


@pytest.mark.parametrize(
    ("changes", "other_key"),
    [
        ({"network__correlation": 0.5, "protocol__combining": "none"}, "protocol.combining"),
        ({"network__correlation": 0.5, "protocol__combining": "incremental"}, "protocol.combining"),
        ({"network__correlation": 0.5, "network__blocklength": 99}, "network.blocklength"),
        ({"network__blocklength": 99, "protocol__combining": "incremental"}, "protocol.combining"),
    ],
)
def test_other_combinations_are_refused_and_simulated_only_with_a_given_q(changes, other_key):
    fading = "correlated" if "network__correlation" in changes else "fast"
    scenario = network([0.2, 0.4], 5, 4, network__fading=fading, **changes)
    for call in (simharq.exact, simharq.allocate, simharq.validate, simharq.run):
        with pytest.raises(simharq.ScenarioError, match=f"^network.*{other_key}.*uniform"):
            call(scenario)
    assert simharq.run(scenario.updated({"protocol.q": "uniform"}), packets=10).exact is None
