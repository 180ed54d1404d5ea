"""The networks of the figures: what the paper states, and what was chosen where it is silent."""

from typing import Any

from simharq.scenario.scenario import Scenario

PACKETS = 10**6
LOS = {4: (0.1, 0.7, 0.3, 0.8), 5: (0.1, 0.5, 0.1, 0.3, 0.7)}
NACKS = (0.05, 0.2, 0.8)
ALPHAS = (0, 0.5, 1)
SNRS_DB = (5, 10, 15, 20)
Q_SUMS = tuple(range(6, 21))
ALLOCATION_SNR_DB = {"slow": 15, "fast": 5}
NON_CUMULATIVE, FULLY_CUMULATIVE = STRATEGIES = ("non-cumulative", "fully-cumulative")


def network(fading: str, hops: int = 5, **changes: Any) -> Scenario:
    """The paper's five-hop setting. ``timing__nack`` stands for the key ``timing.nack``."""
    return Scenario(
        network={"los": LOS[hops], "snr_db": 5, "fading": fading},
        protocol={"q_sum": 12},
        timing={"nack": NACKS[0]},
    ).updated({key.replace("__", "."): value for key, value in changes.items()})
