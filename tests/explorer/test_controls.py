import pytest

import simharq
from simharq.explorer.controls import controls_of, scenario_at
from support import five_hop, keys

UNEVEN = {
    "network__snr_db": [5, 7, 9, 6, 5],
    "timing__nack": [0.1, 0.2, 0.3, 0.1, 0.4],
    "timing__crypto": [0.5, 0.25, 0.5, 0.5, 0],
    "protocol__repetitions": [1, 2, 1, 1, 1],
}


def at(given, **texts):
    return scenario_at(given, keys(texts))


def control(scenario, key):
    return next(control for control in controls_of(scenario) if control.key == key)


@pytest.mark.parametrize("name", simharq.scenarios())
def test_untouched_controls_change_nothing(name):
    given = simharq.load(name)
    assert scenario_at(given, {c.key: c.start for c in controls_of(given)}) == given


def test_one_control_leaves_the_per_hop_values_of_the_others():
    assert at(five_hop(**UNEVEN), timing__deadline="9") == five_hop(**UNEVEN, timing__deadline=9)


def test_a_slider_keeps_the_differences_between_hops():
    nack = control(five_hop(**UNEVEN), "timing.nack")
    assert nack.position(nack.start) == 0.1
    assert nack.slid(nack.start, 0.1 + 0.2) == "[0.3, 0.4, 0.5, 0.3, 0.6]"


def test_a_bare_number_is_in_the_unit_of_its_label():
    given = simharq.load("nr-factory")
    assert control(given, "timing.nack").label == "τ_NACK (ms)"
    moved = at(given, timing__nack='[0.3, "50 us", 1]', timing__deadline="4", traffic__interval="2")
    assert (moved.timing.nack, moved.timing.deadline) == ((300, 50, 1000), 4000)
    assert moved.traffic.interval == 2000
    assert at(given, traffic__interval="2 kHz").traffic.interval == 500


def test_the_snr_of_a_link_budget_moves_by_its_power():
    moved = at(simharq.load("nr-factory"), radio__tx_power_dbm="21")
    assert (moved.radio.tx_power_dbm, moved.network.snr_db) == (21, None)


def test_measured_links_have_no_snr_to_move():
    given = simharq.Scenario(network={"outage": [[0.2, 0.01]]}, protocol={"q": [2]})
    assert control(given, "network.snr_db").locked
    assert at(given, network__snr_db="30") == given


def test_the_load_takes_its_interval_along():
    loaded = at(five_hop(), traffic__kind="periodic")
    assert (loaded.traffic.kind, loaded.traffic.interval) == ("periodic", 12)
    assert at(loaded, traffic__kind="isolated", traffic__interval="3") == five_hop()
    listed = five_hop(traffic__kind="times", traffic__times=[0, 1])
    assert at(listed, traffic__kind="poisson").traffic.times is None


def test_another_q_keeps_the_deadline_that_is_shown():
    listed = at(five_hop(), protocol__q="[4, 4, 4, 4, 4]")
    assert simharq.exact(listed).deadline_us == 12
    assert simharq.exact(at(listed, protocol__q="uniform")).q == (4, 4, 4, 4, 4)


@pytest.mark.parametrize("text", ["-1", "0,5", "nan", "soon", "[1, 2]", "true", "{a = 1}", "[]"])
def test_a_bad_value_is_refused_by_its_key(text):
    control(five_hop(), "timing.nack").position(text)
    with pytest.raises(simharq.ScenarioError, match=r"timing\.nack"):
        at(five_hop(), timing__nack=text)
