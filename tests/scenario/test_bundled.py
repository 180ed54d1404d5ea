import warnings

import pytest

import simharq
from simharq.sweeps.axes import axes_of
from support import five_hop


@pytest.mark.parametrize("name", simharq.scenarios())
def test_no_bundled_scenario_warns_about_itself(name):
    scenario = simharq.load(name)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        if scenario.sweep:
            axes = axes_of(scenario, {})
            ends = {key: [values[0], values[-1]] for key, values in axes.items()}
            simharq.sweep(scenario, ends, packets=2000, workers=1)
        else:
            simharq.run(scenario, packets=None if scenario.expect else 2000)
    assert [str(warning.message) for warning in said] == []


def test_a_sweep_in_which_no_point_pays_for_crypto_still_warns():
    with pytest.warns(simharq.SimharqWarning, match="no counter"):
        simharq.sweep(five_hop(), {"timing.crypto_alpha": [0, 1]}, theory_only=True)
