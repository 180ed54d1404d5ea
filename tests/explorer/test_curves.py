import numpy as np
import pytest

import simharq
from simharq.explorer.curves import against_alpha, against_nack
from support import five_hop, network, quietly

COUNTED = {"protocol__strategy": "fully-cumulative", "network__snr_db": 10, "timing__nack": 0.3}
LONE = [
    {},
    {"protocol__repetitions": 2, "timing__feedback_cost": "every-attempt"},
    {"timing__nack": [0.1, 0.3, 0.1, 0.2, 0.5], "timing__processing": [0.5, 0.2, 0.7, 0.5, 0.4]},
    {"protocol__strategy": "clustered", "protocol__clusters": [2, 3], "timing__crypto": 0.4},
    {"feedback__loss": 0.1, "feedback__ack_to_nack": 0.05, "timing__crypto_alpha": 0.5},
]


def curve_of(against, scenario):
    return against(scenario, quietly(simharq.exact, scenario))


def test_the_steps_of_a_hand_worked_hop():
    """With n retries the delay is 1 + n (1 + τ), which meets 4 at τ = 3 / n − 1."""
    outage = [[0.5, 0.2, 0.1, 0.01]]
    scenario = simharq.Scenario(network={"outage": outage}, protocol={"q": [4]})
    curve = curve_of(against_nack, scenario)
    assert curve.x.tolist() == [0, 0.5, 2]
    assert curve.pdv == pytest.approx([0.01, 0.1, 0.2])


@pytest.mark.parametrize("changes", LONE)
@pytest.mark.parametrize("key", ["nack", "crypto_alpha"])
def test_each_tread_is_the_exact_pdv_at_both_its_ends(key, changes):
    scenario = five_hop(**COUNTED | changes)
    now = simharq.exact(scenario)
    curve = {"nack": against_nack, "crypto_alpha": against_alpha}[key](scenario, now)
    assert curve.is_staircase
    assert curve.pdv[np.searchsorted(curve.x, curve.now)] == pytest.approx(now.pdv, rel=1e-9)
    above = np.array(getattr(scenario.timing, key) or 0)
    wide = np.flatnonzero(np.diff(curve.x) > 0.01)
    assert len(wide) > 2
    for index in wide[:: len(wide) // 3]:
        for x in (curve.x[index] + 0.003, curve.x[index + 1] - 0.003):
            moved = {f"timing.{key}": (above - above.min() + x).tolist(), "protocol.q": now.q}
            pdv = simharq.exact(scenario.updated(moved)).pdv
            assert curve.pdv[index + 1] == pytest.approx(pdv, rel=1e-9)


def test_under_load_there_are_samples_alone_and_none_where_theory_refuses():
    scenario = network([0.5], 5, [2], traffic__kind="periodic", traffic__interval=1.6)
    curve = curve_of(against_nack, scenario.updated({"timing.feedback_cost": "every-attempt"}))
    assert not curve.is_staircase
    assert curve.pdv[0] == simharq.exact(scenario).pdv
    assert np.isnan(curve.pdv[-1])
    assert "hop 1" in curve.refusal


def test_without_a_counter_alpha_changes_nothing():
    curve = curve_of(against_alpha, five_hop())
    assert set(curve.pdv) == {quietly(simharq.exact, five_hop(timing__crypto_alpha=2)).pdv}
