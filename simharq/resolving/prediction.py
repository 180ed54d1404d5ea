"""A scenario's metrics by theory."""

from collections.abc import Sequence
from dataclasses import replace

from simharq.allocation.borders import settled
from simharq.allocation.choice import Budgets
from simharq.resolving.budgets import budgets_of
from simharq.resolving.doubtful_links import warn_of_extended_curves
from simharq.resolving.ineffective import warn_of_ineffective_settings
from simharq.scenario.chain import Chain, chain_of
from simharq.scenario.coverage import Request
from simharq.scenario.files import ScenarioLike, load
from simharq.scenario.problems import ScenarioError
from simharq.scenario.scenario import Scenario
from simharq.theory.coverage import THEORY, require_covered
from simharq.theory.exact import Exact, exact_metrics
from simharq.theory.load.effort import FULL_EFFORT, TooManyStatesError
from simharq_analysis.support.errors import warn


def exact(scenario: ScenarioLike, *, approximate: bool = False) -> Exact:
    """The exact metrics of lone packets, or those of the long run under periodic traffic.

    ``approximate`` puts the paper's high-SNR forms in place of the exact outage. A scenario that
    theory does not cover raises `ScenarioError`, which names the key.
    """
    loaded, chain = load_for_theory(scenario)
    q = budgets_of(loaded, chain)
    warn_of_extended_curves(settled(chain, q), q)
    metrics = exact_metrics(settled(chain, q), q, approximate)
    remark = "\nFailures past timing.survival_time are counted by `simharq run`, not by theory"
    return metrics if loaded.timing.survival_time is None else replace(metrics, _remark=remark)


def load_for_theory(scenario: ScenarioLike) -> tuple[Scenario, Chain]:
    loaded = load(scenario)
    chain = chain_of(loaded)
    require_covered(loaded, chain)
    warn_of_ineffective_settings(loaded, chain)
    return loaded, chain


def exact_if_covered(
    scenario: Scenario, chain: Chain, q: Budgets, hooks: Sequence[str] = ()
) -> Exact | None:
    try:
        THEORY.require(Request(chain, scenario.script, hooks=tuple(hooks)))
        return exact_metrics(chain, q, effort=FULL_EFFORT // 10)
    except TooManyStatesError:
        warn("the exact values are left out, as they take a while; `simharq theory` tries longer")
        return None
    except ScenarioError:
        return None
