"""Who judges a question: theory if it can judge all of it, and otherwise simulation."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from simharq.allocation.borders import settled
from simharq.allocation.choice import Budgets
from simharq.design.verdict import PLAINLY_RESOLVED, Judge, Verdict, log_of
from simharq.resolving.ineffective import warn_of_ineffective_settings
from simharq.scenario import features
from simharq.scenario.chain import Chain, chain_of
from simharq.scenario.coverage import Coverage, Request, each
from simharq.scenario.files import ScenarioLike, load
from simharq.scenario.problems import ScenarioError
from simharq.scenario.scenario import Scenario
from simharq.theory.coverage import require_covered
from simharq.theory.exact import Exact, exact_metrics, log_pdp_of, log_pdv_of, lone_log_pdp
from simharq.theory.load.effort import FULL_EFFORT, TooManyStatesError
from simharq.theory.load.offered import OverloadError
from simharq_analysis.support.errors import collecting_warnings, warn

T = TypeVar("T")
_DESIGN = Coverage(
    "a design", "simulate with `simharq run` or `simharq sweep`", each(features.SCRIPT)
)
_MOST_EXACT, _MOST_CHEAP = 40, 2500
"""The vectors that one search for q may have judged."""
_QUICK = 10
"""A quick verdict takes at most one part in this many of theory's full effort."""


def load_for_design(scenario: ScenarioLike, any_strategy: bool = False) -> tuple[Scenario, Chain]:
    loaded = load(scenario)
    chain = chain_of(loaded)
    loaded._origin.require_hooks()
    _DESIGN.require(Request(chain, loaded.script))
    # A comparison has a use for what the scenario's own strategy does not.
    counted = {"protocol.strategy": "clustered", "protocol.clusters": None}
    judged = loaded.updated(counted) if any_strategy else loaded
    warn_of_ineffective_settings(judged, chain_of(judged))
    return loaded, chain


def answered(scenario: Scenario, target: float | None, question: Callable[[Judge], T]) -> T:
    """If theory refuses on the way, all is asked anew, so that no answer has two judges.

    ``target`` is the PDV that a simulation must resolve.
    """
    try:
        require_covered(scenario, chain_of(scenario))
        with collecting_warnings() as said:
            # A search asks for dozens of verdicts, so a slow theory is for what runs cannot reach.
            answer = question(Theory(patient=target is None or target < PLAINLY_RESOLVED))
    except ScenarioError as error:
        from simharq.design.simulation import Simulation

        if isinstance(error, TooManyStatesError):
            warn("theory has too many states for a search here, so the answer is simulated")
        # A refusal that was not theory's comes again.
        return question(Simulation(scenario, target))
    for message in said:
        warn(message)
    return answer


class Theory(Judge):
    exact = True

    def __init__(self, patient: bool = True) -> None:
        """Unless ``patient``, it refuses a chain that is not quickly solved."""
        self._patient = patient
        self._known: dict[tuple[Chain, Budgets], Verdict] = {}

    def verdict(
        self, scenario: Scenario, q: Budgets, below: float = -math.inf, above: float = math.inf
    ) -> Verdict:
        chain = chain_of(scenario)
        if (chain, q) not in self._known:
            require_covered(scenario, chain)
            is_cheap = chain.traffic.kind == "isolated" and chain.has_fixed_steps
            self.effort += 1 / (_MOST_CHEAP if is_cheap and not chain.expiry else _MOST_EXACT)
            self._known[chain, q] = self._exact(settled(chain, q), q)
        return self._known[chain, q]

    def _exact(self, chain: Chain, q: Budgets) -> Verdict:
        if chain.traffic.kind == "isolated":
            log_pdv = log_pdv_of(chain, q)
            return Verdict(log_pdp_of(chain, q), log_pdv, log_pdv)
        try:
            return _of(exact_metrics(chain, q, effort=FULL_EFFORT // _QUICK))
        except OverloadError as error:
            return Verdict(lone_log_pdp(chain, q), 0, 0).overloaded(error.hop, error.load)
        except TooManyStatesError:
            if not self._patient:
                raise
        self.effort += _QUICK / _MOST_EXACT
        return _of(exact_metrics(chain, q))


def _of(exact: Exact) -> Verdict:
    log_pdp = exact.log10_pdp * math.log(10)
    log_pdv = max(log_pdp, log_of(exact.pdv))
    log_upper = min(0.0, float(np.logaddexp(log_pdv, log_of(exact.error_estimate))))
    return Verdict(log_pdp, log_pdv, log_upper, copies=exact.copies)
