"""A scenario's metrics by theory."""

from simharq.allocation.choice import Budgets
from simharq.resolving.budgets import budgets_of
from simharq.resolving.ineffective import warn_of_idle_settings
from simharq.scenario.chain import chain_of
from simharq.scenario.files import ScenarioLike, load
from simharq.scenario.problems import ScenarioError
from simharq.scenario.scenario import Scenario
from simharq.theory.coverage import require_covered
from simharq.theory.exact import Exact, exact_metrics


def exact(scenario: ScenarioLike, *, approximate: bool = False) -> Exact:
    """The exact PDP, PDV, η, mean delay and delay profile of lone packets.

    ``approximate`` puts the paper's high-SNR forms in place of the exact outage. A scenario that
    theory does not cover raises `ScenarioError`, which names the key.
    """
    loaded = load(scenario)
    require_covered(loaded)
    warn_of_idle_settings(loaded)
    return exact_metrics(chain_of(loaded), budgets_of(loaded), approximate)


def exact_if_covered(scenario: Scenario, q: Budgets) -> Exact | None:
    try:
        require_covered(scenario)
        return exact_metrics(chain_of(scenario), q)
    except ScenarioError:
        return None
