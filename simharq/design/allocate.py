"""Choosing the budgets q."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, overload

from simharq.allocation.choice import TIE, Budgets, Choice
from simharq.allocation.methods import METHODS, choose, unmet_needs
from simharq.allocation.violation import ViolationSearch
from simharq.design.targets import pdv_target
from simharq.resolving.arguments import argument
from simharq.resolving.prediction import load_for_theory
from simharq.scenario.chain import Chain
from simharq.scenario.files import ScenarioLike
from simharq.scenario.problems import ScenarioError
from simharq.scenario.sections import Method
from simharq.scenario.values import choice
from simharq.theory.exact import log_pdp_of, log_pdv_of, probability_text
from simharq_analysis.support.errors import InputError, warn
from simharq_analysis.support.sheets import Displayed, Sheet, bracketed, figures

Objective = Literal["pdp", "pdv"]


@dataclass(frozen=True, repr=False, kw_only=True)
class Allocation(Displayed):
    """One method's budgets, with their exact PDP and PDV."""

    method: str
    objective: str
    q: tuple[int, ...]
    pdp: float
    log10_pdp: float
    pdv: float | None
    """None if the hops' delays combine into too many values for theory."""
    ratio: float | None
    """The PDP over the least PDP there is; None if that is too large for a float."""
    candidates: int
    """How many complete vectors the method evaluated: for list and ftml, the list's size."""
    candidate_list: tuple[tuple[int, ...], ...] | None
    """The list of list and ftml."""
    proven_optimal: bool
    """Whether the method guarantees that q is the best for the objective."""
    target_met: bool | None
    """None without ``max_pdv``. If False, q is the one of least PDV."""
    note: str | None

    def to_dict(self) -> dict[str, Any]:
        """The allocation as it appears in JSON."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return values | {"log10_pdp": None if math.isinf(self.log10_pdp) else self.log10_pdp}

    def _sheets(self) -> list[Sheet]:
        return [_sheet([self])]


class _Comparison(Displayed, list[Allocation]):
    def _sheets(self) -> list[Sheet]:
        return [_sheet(self)]


@overload
def allocate(
    scenario: ScenarioLike,
    method: Method | None = None,
    *,
    objective: Objective = "pdp",
    max_pdv: float | None = None,
) -> Allocation: ...
@overload
def allocate(scenario: ScenarioLike, method: Literal["all"]) -> list[Allocation]: ...
def allocate(
    scenario: ScenarioLike,
    method: str | None = None,
    *,
    objective: Objective = "pdp",
    max_pdv: float | None = None,
) -> Allocation | list[Allocation]:
    """Share out the scenario's q_sum by a method: by default the one it names, or else optimal.

    ``method="all"`` gives a list, of every method that applies. ``objective="pdv"`` finds the q
    of least PDV, and ``max_pdv`` the least PDP among those whose PDV is at most that.
    """
    loaded, chain = load_for_theory(scenario)
    named = loaded.protocol.q
    if method is None:
        method = named if isinstance(named, str) else "optimal"
    method = argument("method", choice(Literal[Method, "all"]), method)
    goal = argument("objective", choice(Objective), objective)
    if goal == "pdv" or max_pdv is not None:
        return _for_pdv(chain, method, goal, max_pdv)
    if method == "all":
        return _compare(chain)
    chosen = choose(chain, method)
    least = _least_log_pdp(chain, chosen if chosen.proven else choose(chain, "optimal"))
    return _assess(chain, method, chosen, least)


def _for_pdv(chain: Chain, method: str, objective: str, max_pdv: float | None) -> Allocation:
    if method != "optimal":
        raise InputError(f"the method {method} minimises the PDP; a PDV needs --method optimal")
    if objective == "pdv" and max_pdv is not None:
        raise InputError("--max-pdv minimises the PDP under that cap; leave out --objective pdv")
    cap = None if max_pdv is None else pdv_target("max_pdv", max_pdv)
    search = ViolationSearch(chain)
    chosen = search.least_pdv() if cap is None else search.least_pdp_within(cap)
    least = _least_log_pdp(chain, choose(chain, "optimal"))
    return _assess(chain, method, chosen, least, objective, cap)


def _compare(chain: Chain) -> list[Allocation]:
    best = choose(chain, "optimal")
    least, comparison = _least_log_pdp(chain, best), _Comparison()
    for name, method in METHODS.items():
        if not any(unmet_needs(chain, method)):
            try:
                chosen = best if name == "optimal" else choose(chain, name)
                comparison.append(_assess(chain, name, chosen, least))
            except ScenarioError as error:
                warn(f"left out: {error.problems[0].message}")
    return comparison


def _least_log_pdp(chain: Chain, best: Choice) -> float:
    if not best.proven:
        warn("the ratio is to the least PDP that was found, which is not proven to be the least")
    return log_pdp_of(chain, best.q)


def _assess(
    chain: Chain,
    method: str,
    chosen: Choice,
    least_log_pdp: float,
    objective: str = "pdp",
    cap: float | None = None,
) -> Allocation:
    log_pdp, log_pdv = log_pdp_of(chain, chosen.q), _log_pdv_if_known(chain, chosen.q)
    excess = 0.0 if log_pdp == least_log_pdp else log_pdp - least_log_pdp
    log_cap = math.log(cap) if cap else -math.inf
    met = None if cap is None or log_pdv is None else log_pdv <= log_cap + TIE
    notes = [chosen.caveat] if chosen.caveat else []
    if met is False:
        verb, among = ("has", "") if chosen.proven else ("was found with", " of those tried")
        notes.insert(0, f"no q {verb} a PDV of at most {cap:g}; this one has the least{among}")
    return Allocation(
        method=method,
        objective=objective,
        q=chosen.q,
        pdp=math.exp(log_pdp),
        log10_pdp=log_pdp / math.log(10),
        pdv=None if log_pdv is None else math.exp(log_pdv),
        ratio=math.exp(excess) if excess < 700 else None,
        candidates=chosen.candidates,
        candidate_list=chosen.candidate_list,
        proven_optimal=chosen.proven,
        target_met=met,
        note="; ".join(notes) or None,
    )


def _log_pdv_if_known(chain: Chain, q: Budgets) -> float | None:
    try:
        return log_pdv_of(chain, q)
    except ScenarioError as error:
        warn(f"the PDV is left out: {error}")
        return None


def _sheet(allocations: Sequence[Allocation]) -> Sheet:
    rows = [
        [
            entry.method + (" (PDV)" if entry.objective == "pdv" else ""),
            bracketed(entry.q),
            probability_text(entry.log10_pdp),
            probability_text(entry.log10_pdp) if entry.pdv == entry.pdp else figures(entry.pdv),
            figures(entry.ratio, 4),
            f"{entry.candidates:,}",
        ]
        for entry in allocations
    ]
    notes = "\n".join(f"{entry.method}: {entry.note}" for entry in allocations if entry.note)
    return Sheet("", ["method", "q", "PDP", "PDV", "PDP / least", "candidates"], rows, notes)
