"""The generator against textbook results, read from the SNRs in a log."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.special import j0

import simharq
from simharq.engines.events.messages import Copy, Packet
from simharq.engines.events.moving import Doppler
from simharq.scenario.chain import chain_of
from support import network, quietly


def moving(los, snr_db, q, hertz, **changes):
    return network(los, snr_db, q, network__fading="doppler", network__doppler_hz=hertz, **changes)


def test_the_power_has_the_autocorrelation_of_j0_squared():
    """Under Rayleigh fading. 4,000 far-apart starts give each lag a standard error under 0.03."""
    channel = Doppler(chain_of(moving([0], 0, [1], 1000)).hops[0].link, 1, 7, False, None)
    cycles = np.array([0, 0.1, 0.25, 0.38, 0.61])
    times_ns = np.arange(4000)[:, None] * 3_777_001 + np.rint(cycles * 1e6).astype(int)
    gains = np.array(
        [
            [channel.gain(Copy(Packet(0, 0), 1, None, t, True, t)) for t in row]
            for row in times_ns.tolist()
        ]
    )
    assert gains.mean() == pytest.approx(1, abs=0.05)
    assert np.corrcoef(gains.T)[0] == pytest.approx(j0(2 * np.pi * cycles) ** 2, abs=0.07)


@pytest.mark.parametrize("level_db", [-10, 0])
def test_fades_come_and_last_as_rice_says(level_db):
    """A packet every 10 µs samples the fades, 20,000 cycles long; the counts are good to 1%."""
    hertz, level = 1000, 10 ** (level_db / 20)
    scenario = moving([0], -level_db, [1], hertz, traffic__kind="periodic", traffic__interval=10)
    runs = simharq.run(scenario, packets=2_000_000).metrics.violation_runs
    fades, faded_s = runs["count"].sum(), runs["count"] @ runs["length"] * 1e-5
    assert fades / 20 == pytest.approx(
        math.sqrt(2 * math.pi) * hertz * level * math.exp(-(level**2)), rel=0.03
    )
    assert faded_s / fades == pytest.approx(
        math.expm1(level**2) / (level * hertz * math.sqrt(2 * math.pi)), rel=0.03
    )


def test_its_limits_are_slow_and_fast_fading():
    chain = [0.1, 0.6], 4, [3, 2]
    still, slow = (
        simharq.run(s, packets=5000, record="packets") for s in (moving(*chain, 0), network(*chain))
    )
    pd.testing.assert_frame_equal(still.packets, slow.packets)
    assert still.exact.pdp == pytest.approx(slow.exact.pdp, rel=1e-8)
    fast, racing = simharq.exact(network(*chain, network__fading="fast")), moving(*chain, 1e9)
    assert simharq.exact(racing).pdp == pytest.approx(fast.pdp, rel=0.02)
    assert simharq.validate(racing, packets=10**6, engine="batch").verdict == "agree"


def test_two_copies_against_the_closed_form():
    """Rayleigh copies of correlation ρ add up as two exponentials of means 1 ± ρ."""
    rho, limit = j0(2 * math.pi * 0.2), 0.1
    wanted = 1 - (
        (1 + rho) * math.exp(-limit / (1 + rho)) - (1 - rho) * math.exp(-limit / (1 - rho))
    ) / (2 * rho)
    assert simharq.exact(moving([0], 10, [2], 1e5, timing__nack=1)).pdp == pytest.approx(
        wanted, rel=1e-8
    )


@pytest.mark.parametrize(
    "changes", [{}, {"protocol__repetitions": 2}, {"timing__slot": 1, "timing__half_duplex": True}]
)
def test_both_kinds_of_simulation_agree_with_theory(changes):
    """`validate` has a level of 0.1%."""
    scenario = moving([0.3, 0], 6, [4, 3], 6e4, timing__nack=0.7, timing__deadline=7, **changes)
    assert simharq.validate(scenario, packets=500_000, engine="batch").verdict == "agree"
    rare = quietly(simharq.run, scenario.updated({"network.snr_db": 25}), rare=True, packets=30_000)
    assert rare.metrics.pdp == pytest.approx(rare.exact.pdp, rel=0.05)


def test_a_run_of_few_cycles_is_warned_of_and_theory_refuses_traffic():
    scenario = moving([0], 10, [2], 50, traffic__kind="periodic", traffic__interval=10)
    with pytest.warns(simharq.SimharqWarning) as said:
        simharq.run(scenario, packets=10_000)
    assert any("5 Doppler cycles" in str(warning.message) for warning in said)
    with pytest.raises(simharq.ScenarioError, match=r"network\.fading: theory does not cover"):
        simharq.exact(scenario)
