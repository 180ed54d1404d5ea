"""What exact theory does not describe."""

from simharq.scenario import features
from simharq.scenario.chain import Chain
from simharq.scenario.coverage import Coverage, Gap, Request, each
from simharq.scenario.scenario import Scenario
from simharq.theory.links.outage import REMEDY

LINKS = Coverage(
    "theory",
    REMEDY,
    [
        Gap([features.CORRELATED, features.SHORT_BLOCKS], REMEDY),
        Gap([features.CORRELATED, features.TYPE_1], REMEDY),
        Gap([features.CORRELATED, features.INCREMENTAL], REMEDY),
        Gap([features.SHORT_BLOCKS, features.INCREMENTAL], REMEDY),
        Gap([features.CORRELATED, features.CURVE], REMEDY),
        *(Gap([features.DOPPLER, other], REMEDY) for other in features.BEYOND_PLAIN_DOPPLER),
        Gap([features.TRACE], REMEDY),
    ],
)
"""The links whose outage is not known. Choosing q needs no more than that."""
_SIMULATE = "simulate with `simharq run` or `simharq sweep`"
THEORY = Coverage(
    "theory",
    _SIMULATE,
    [
        *each(features.SCRIPT, *features.HOOKS),
        *each(
            features.POISSON,
            features.LISTED_TIMES,
            remedy=f"isolated or periodic packets can have a far lower PDV, so {_SIMULATE}",
        ),
        Gap([features.DOPPLER, features.TRAFFIC]),
        *LINKS.gaps,
    ],
    features.OF_A_RUN,
)


def require_covered(scenario: Scenario, chain: Chain) -> None:
    """Refuses, by key, all that would make a simulation differ from theory."""
    scenario._origin.require_hooks()
    THEORY.require(Request(chain, scenario.script))
