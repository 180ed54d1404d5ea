"""Choosing the budgets q."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, overload

from simharq.allocation.borders import settled
from simharq.allocation.choice import Budgets, Choice
from simharq.allocation.methods import METHODS, choose, unmet_needs
from simharq.design import lone
from simharq.design.best_q import best_q
from simharq.design.judges import answered, load_for_design
from simharq.design.targets import pdv_target
from simharq.design.verdict import Judge, JudgedBy, Verdict, log_of
from simharq.resolving.arguments import argument
from simharq.scenario.chain import Chain
from simharq.scenario.coverage import Request
from simharq.scenario.files import ScenarioLike
from simharq.scenario.problems import ScenarioError
from simharq.scenario.scenario import Scenario
from simharq.scenario.sections import Method
from simharq.scenario.values import choice
from simharq.theory.coverage import LINKS
from simharq.theory.exact import log_pdp_of, probability_text
from simharq_analysis.inference.intervals import Interval
from simharq_analysis.support.errors import InputError, warn
from simharq_analysis.support.sheets import Displayed, Sheet, bracketed, figures, span

Objective = Literal["pdp", "pdv"]


@dataclass(frozen=True, repr=False, kw_only=True)
class Allocation(Displayed):
    """One method's budgets, with their PDP and PDV under the scenario's traffic."""

    method: str
    objective: str
    q: tuple[int, ...]
    pdp: float
    log10_pdp: float
    pdv: float | None
    """None if lone packets' delays combine into too many values for theory."""
    ratio: float | None
    """The PDP over the least PDP there is; None if that is unknown, or too large for a float."""
    candidates: int
    """How many complete vectors the method evaluated: for list and ftml, the list's size."""
    candidate_list: tuple[tuple[int, ...], ...] | None
    """The list of list and ftml."""
    proven_optimal: bool
    """Whether the method guarantees that q is the best for the objective."""
    target_met: bool | None
    """None without ``max_pdv``. If False, q is the one of least PDV."""
    note: str | None
    clusters: tuple[int, ...] | None = None
    judged_by: JudgedBy = "theory"
    pdp_ci: Interval | None = None
    """None where the PDP is exact: by theory, or as the traffic leaves it that of lone packets."""
    pdv_ci: Interval | None = None
    """This 95% interval, ``packets`` and ``seed`` are None for theory."""
    packets: int | None = None
    seed: int | None = None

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
    of least PDV, and ``max_pdv`` the least PDP among those whose PDV is at most that. Both are
    those under the scenario's traffic: exact where theory covers it, and otherwise simulated.
    """
    loaded, chain = load_for_design(scenario)
    named = loaded.protocol.q
    if method is None:
        method = named if isinstance(named, str) else "optimal"
    method = argument("method", choice(Literal[Method, "all"]), method)
    goal = argument("objective", choice(Objective), objective)
    if chain.counted_hops and method == "optimal" and max_pdv is None:
        goal = "pdv"
    if goal == "pdv" or max_pdv is not None:
        return _for_pdv(loaded, chain, method, goal, max_pdv)
    choices = _every_method(chain) if method == "all" else {method: choose(chain, method)}
    proven = [chosen for chosen in choices.values() if chosen.proven]
    least = _least_log_pdp(chain, proven[0] if proven else None)
    allocations = answered(
        loaded,
        None,
        lambda judge: [_for_pdp(loaded, chain, *entry, least, judge) for entry in choices.items()],
    )
    return _Comparison(allocations) if method == "all" else allocations[0]


def _for_pdv(
    scenario: Scenario, chain: Chain, method: str, objective: str, max_pdv: float | None
) -> Allocation:
    if method != "optimal":
        raise InputError(f"the method {method} minimises the PDP; a PDV needs --method optimal")
    if objective == "pdv" and max_pdv is not None:
        raise InputError("--max-pdv minimises the PDP under that cap; leave out --objective pdv")
    cap = None if max_pdv is None else pdv_target("max_pdv", max_pdv)
    chosen, verdict = answered(scenario, cap, lambda judge: best_q(scenario, judge, cap))
    ratio = _ratio(chain, chosen.q, _least_log_pdp(chain))
    return _allocation(chain, method, chosen, verdict, ratio, objective, cap)


def _for_pdp(
    scenario: Scenario, chain: Chain, method: str, chosen: Choice, least: float | None, judge: Judge
) -> Allocation:
    ratio = _ratio(chain, chosen.q, least)
    if chosen.proven and chain.slots_can_drop:
        caveat = "q takes no account of retries that wait for a slot past timing.nack_timeout"
        chosen = chosen._replace(proven=False, caveat=caveat)
    if chosen.proven and not chain.queues_only_delay:
        caveat = "q has the least PDP for lone packets, and another may drop fewer of these"
        chosen = chosen._replace(proven=False, caveat=caveat)
    try:
        return _allocation(chain, method, chosen, judge.verdict(scenario, chosen.q), ratio)
    except ScenarioError as error:
        if not lone.tells_all(chain):
            raise
        # What was asked for, the PDP, is still exact.
        verdict = Verdict(log_pdp_of(settled(chain, chosen.q), chosen.q), 0, 0)
        warn(f"the PDV is left out: {error}")
        return replace(_allocation(chain, method, chosen, verdict, ratio), pdv=None)


def _every_method(chain: Chain) -> dict[str, Choice]:
    choices = {"optimal": choose(chain, "optimal")}
    for name, method in METHODS.items():
        if name not in choices and not any(unmet_needs(chain, method)):
            try:
                choices[name] = choose(chain, name)
            except ScenarioError as error:
                warn(f"left out: {error.problems[0].message}")
    return choices


def _least_log_pdp(chain: Chain, best: Choice | None = None) -> float | None:
    """None unless the PDP is that of a lone packet, which theory knows."""
    if (
        not chain.queues_only_delay
        or LINKS.problems(Request(chain))
        or chain.counted_hops
        or chain.slots_can_drop
    ):
        return None
    best = best or choose(chain, "optimal")
    if not best.proven and not best.caveat:
        return None
    if not best.proven:
        warn("the ratio is to the least PDP that was found, which is not proven to be the least")
    return log_pdp_of(chain.alone, best.q)


def _ratio(chain: Chain, q: Budgets, least_log_pdp: float | None) -> float | None:
    if least_log_pdp is None:
        return None
    log_pdp = log_pdp_of(chain.alone, q)
    excess = 0.0 if log_pdp == least_log_pdp else log_pdp - least_log_pdp
    return math.exp(excess) if excess < 700 else None


def _allocation(
    chain: Chain,
    method: str,
    chosen: Choice,
    verdict: Verdict,
    ratio: float | None,
    objective: str = "pdp",
    cap: float | None = None,
) -> Allocation:
    met = None if cap is None else verdict.meets(log_of(cap))
    notes = ([chosen.caveat] if chosen.caveat else []) + verdict.notes(cap is not None)
    if verdict.pdv_ci:
        notes.append("the PDP is from the same run" if verdict.pdp_ci else "the PDP is exact")
    if met is False:
        verb, among = ("has", "") if chosen.proven else ("was found with", " of those tried")
        notes.insert(0, f"no q {verb} a PDV of at most {cap:g}; this one has the least{among}")
    return Allocation(
        method=method,
        objective=objective,
        q=chosen.q,
        clusters=settled(chain, chosen.q).clusters,
        pdp=math.exp(verdict.log_pdp),
        log10_pdp=verdict.log_pdp / math.log(10),
        pdv=math.exp(verdict.log_pdv),
        ratio=ratio,
        candidates=chosen.candidates,
        candidate_list=chosen.candidate_list,
        proven_optimal=chosen.proven and verdict.judged_by == "theory",
        target_met=met,
        note="; ".join(notes) or None,
        pdp_ci=verdict.pdp_ci,
        **verdict.evidence,
    )


def _sheet(allocations: Sequence[Allocation]) -> Sheet:
    simulated = any(entry.pdv_ci for entry in allocations)
    rows = [
        [
            entry.method + (" (PDV)" if entry.objective == "pdv" else ""),
            bracketed(entry.q)
            + (f" in clusters {bracketed(entry.clusters)}" if entry.clusters else ""),
            probability_text(entry.log10_pdp),
            probability_text(entry.log10_pdp) if entry.pdv == entry.pdp else figures(entry.pdv),
            *([span(entry.pdv_ci)] if simulated else []),
            figures(entry.ratio, 4),
            f"{entry.candidates:,}",
        ]
        for entry in allocations
    ]
    interval = ["95% interval"] if simulated else []
    columns = ["method", "q", "PDP", "PDV", *interval, "PDP / least", "candidates"]
    notes = "\n".join(f"{entry.method}: {entry.note}" for entry in allocations if entry.note)
    return Sheet("", columns, rows, notes)
