"""Design questions: what it takes to meet a PDV target, and how much overhead a chain can bear."""

import math
from dataclasses import dataclass, fields
from typing import Any, Literal

from simharq.design import judged_search, knobs, lone, search
from simharq.design.best_q import own_q
from simharq.design.judges import Theory, answered, load_for_design
from simharq.design.targets import pdv_target
from simharq.design.verdict import Judge, JudgedBy, log_of
from simharq.resolving.arguments import argument
from simharq.resolving.budgets import resolved
from simharq.resolving.doubtful_links import warn_of_extended_curves
from simharq.scenario.chain import Chain, chain_of
from simharq.scenario.files import ScenarioLike
from simharq.scenario.problems import ScenarioError
from simharq.scenario.scenario import Scenario
from simharq.scenario.values import choice
from simharq_analysis.inference.intervals import Interval
from simharq_analysis.support.durations import NS_PER_US, spelt
from simharq_analysis.support.errors import InputError, warn
from simharq_analysis.support.sheets import Displayed, Sheet, bracketed, figures, span

SolveFor = Literal[
    "snr_db", "tx_power_dbm", "deadline", "nack", "crypto", "crypto_alpha", "interval"
]
_KNOBS = {
    "snr_db": (knobs.snr_knob, "least SNR", " dB"),
    "tx_power_dbm": (knobs.power_knob, "least power", " dBm"),
    "deadline": (knobs.deadline_knob, "shortest deadline", " µs"),
    "nack": (knobs.nack_knob, "largest τ_NACK", " µs"),
    "crypto": (knobs.crypto_knob, "longest crypto delay", " µs"),
    "crypto_alpha": (knobs.alpha_knob, "largest crypto α", ""),
    "interval": (knobs.interval_knob, "shortest interval", " µs"),
}


@dataclass(frozen=True, repr=False, kw_only=True)
class Plan(Displayed):
    """The edge at which a PDV target is met, and the chain's margins."""

    solve_for: str | None
    target_pdv: float | None
    target_met: bool | None
    value: float | None
    """In dB or µs. None if no value meets the target, or if every value does."""
    q: tuple[int, ...]
    pdv: float
    """At ``value``; if the target cannot be met, at the easiest setting."""
    proven_optimal: bool
    """Whether no harder setting can meet the target; without a target, whether q is the best."""
    note: str | None
    scenario: Scenario
    """With ``value`` and ``q`` filled in, ready to run."""
    safe_q_sum: int | None
    """The largest q_sum at which no q and no channel makes a packet late; None if all are."""
    crossover_alpha: float | None
    """The α above which non-cumulative has a lower PDV than fully-cumulative, if any."""
    held_deadline_us: float = math.nan
    """The deadline of the scenario as given, at which those two margins hold."""
    margins_note: str | None = None
    """Why both margins are left out, if they are."""
    clusters: tuple[int, ...] | None = None
    judged_by: JudgedBy = "theory"
    pdv_ci: Interval | None = None
    """This 95% interval, ``packets`` and ``seed`` are None for theory."""
    packets: int | None = None
    seed: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """The plan as it appears in JSON."""
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name != "scenario"}

    def _decibels(self) -> object:
        network, radio = self.scenario.network, self.scenario.radio
        return {"snr_db": network.snr_db, "tx_power_dbm": radio.tx_power_dbm}.get(
            str(self.solve_for)
        )

    def _sheets(self) -> list[Sheet]:
        rows = [["q", bracketed(self.q)], ["PDV", figures(self.pdv)]]
        if self.clusters:
            rows.insert(1, ["clusters", bracketed(self.clusters)])
        if self.pdv_ci:
            rows.append(["95% interval", span(self.pdv_ci)])
        title = ""
        if self.solve_for is not None:
            _, label, unit = _KNOBS[self.solve_for]
            missing = "any" if self.target_met else "none"
            rows.insert(0, [label, missing if self.value is None else _with_unit(self.value, unit)])
            if self.value is not None and isinstance(each := self._decibels(), tuple):
                rows.insert(1, ["at each hop", ", ".join(f"{db:.12g}" for db in each) + unit])
            title = f"For a PDV of at most {self.target_pdv:g}"
        answer = Sheet(title, ["", ""], rows, self.note or "")
        if self.margins_note:
            return [answer, Sheet("", [], [], self.margins_note)]
        margins = [
            ["largest q_sum with no late packet", str(self.safe_q_sum or "none")],
            ["α above which non-cumulative has the lower PDV", figures(self.crossover_alpha, 9)],
        ]
        held = f"For the scenario as given, its deadline held at {spelt(self.held_deadline_us)}"
        notes = (
            "Set timing.deadline when you change q_sum: by default it is q_sum × T.\n"
            "For α, each strategy has its q of least PDV."
        )
        return [answer, Sheet(held, ["", ""], margins, notes)]


def plan(
    scenario: ScenarioLike, *, target_pdv: float | None = None, solve_for: SolveFor | None = None
) -> Plan:
    """The least SNR, deadline or interval, or the most overhead, at which the PDV meets a target.

    With ``q = "optimal"`` each step takes the q of least PDV; a list stays, and another method is
    applied anew. Without a target, only that q and the margins are worked out. The PDV is that
    under the scenario's traffic: exact where theory covers it, and otherwise simulated.
    """
    loaded, chain = load_for_design(scenario)
    if (target_pdv is None) != (solve_for is None):
        raise InputError(f"give --target-pdv together with --solve-for {'|'.join(_KNOBS)}")
    key = None
    if target_pdv is None:
        edge, proven, notes = answered(loaded, None, lambda judge: _as_given(loaded, judge))
    else:
        key = argument("solve_for", choice(SolveFor), solve_for)
        target_pdv = pdv_target("target_pdv", target_pdv)
        edge, notes = _solved(loaded, key, target_pdv)
        proven = edge.doubt is None
    notes += [f"{note[0].upper()}{note[1:]}." for note in edge.verdict.notes(key is not None)]
    has_margins = lone.tells_all(chain) and _is_papers_protocol(chain)
    ready = resolved(edge.scenario, chain_of(edge.scenario), edge.q)
    warn_of_extended_curves(chain_of(ready), edge.q)
    return Plan(
        solve_for=key,
        target_pdv=target_pdv,
        target_met=None if key is None else edge.met,
        value=edge.value,
        q=edge.q,
        pdv=math.exp(edge.verdict.log_pdv),
        proven_optimal=proven,
        note="\n".join(notes) or None,
        scenario=ready,
        clusters=chain_of(ready).clusters,
        safe_q_sum=_safe_q_sum(chain) if has_margins else None,
        crossover_alpha=_crossover_alpha(loaded) if has_margins else None,
        held_deadline_us=chain.deadline_ns / NS_PER_US,
        margins_note=None if has_margins else _why_no_margins(chain),
        **edge.verdict.evidence,
    )


def _with_unit(value: float, unit: str) -> str:
    return spelt(value) if unit == " µs" else f"{value:.12g}{unit}"


def _as_given(scenario: Scenario, judge: Judge) -> tuple[search.Edge, bool, list[str]]:
    chosen, verdict = own_q(scenario, judge)
    if chosen.caveat and (judge.exact or scenario.protocol.q != "optimal"):
        warn(chosen.caveat)
    return search.Edge(None, True, scenario, chosen.q, verdict, None), chosen.proven, []


def _solved(scenario: Scenario, key: str, target: float) -> tuple[search.Edge, list[str]]:
    knob = _KNOBS[key][0](scenario)

    def solve(judge: Judge) -> tuple[search.Edge, list[str]]:
        how = search if judge.exact and lone.tells_all(chain_of(scenario)) else judged_search
        edge = how.find_edge(scenario, knob, log_of(target), judge)
        if edge.doubt and judge.exact:
            warn(f"{edge.doubt}, so the answer is not proven optimal")
        if not edge.met:
            return edge, [_what_can_be_reached(key, edge, how.is_monotone(scenario, knob))]
        if key == "deadline" and edge.value is None:
            edge = edge._replace(value=edge.scenario.timing.deadline)
        return edge, []

    return answered(scenario, target, solve)


def _what_can_be_reached(key: str, edge: search.Edge, monotone: bool) -> str:
    scenario = edge.scenario
    easiest = {
        "snr_db": "the highest SNR",
        "tx_power_dbm": "the highest power",
        "deadline": f"a deadline of {spelt(scenario.timing.deadline or 0)}",
        "nack": "τ_NACK = 0",
        "crypto": "no crypto delay",
        "crypto_alpha": "α = 0",
        "interval": f"an interval of {spelt(scenario.traffic.interval or 0)}",
    }
    verdict = "Not reached" if edge.doubt else "Unreachable"
    pdv = "least PDV" if monotone and not edge.doubt else "PDV"
    note = f"{verdict}: the {pdv} is {math.exp(edge.verdict.log_pdv):.5g}, at {easiest[key]}."
    if edge.verdict.remark or not chain_of(scenario).queues_only_delay:
        return note
    if key == "deadline" and isinstance(scenario.protocol.q, tuple):
        note += " No packet is late there, so it takes larger budgets in protocol.q."
    elif key == "deadline" and scenario.protocol.q_sum is not None:
        note += " Raise protocol.q_sum, or give timing.deadline in its place, so that it grows."
    return note


def _why_no_margins(chain: Chain) -> str:
    left_out = "The safe q_sum and the crossover α are left out"
    if not _is_papers_protocol(chain):
        return f"{left_out}: they are for the paper's protocol; try `simharq compare`."
    if chain.traffic.kind == "isolated":
        return f"{left_out}: they need theory, and retries of a fixed length."
    return f"{left_out}: they hold for lone packets, and queues add delay."


def _is_papers_protocol(chain: Chain) -> bool:
    return chain.is_basic and not (
        chain.is_clustered or chain.strategy.is_policy or chain.varies_in_time
    )


def _safe_q_sum(chain: Chain) -> int | None:
    """The slowest packet spends every extra attempt where retries are dearest."""
    dearest_retry_ns = max(hop.round_trip_ns for hop in chain.hops)
    return len(chain.hops) + chain.slack_ns // dearest_retry_ns if chain.slack_ns >= 0 else None


def _crossover_alpha(scenario: Scenario) -> float | None:
    """Each strategy has its best q for the scenario's q_sum.

    Only fully-cumulative pays for crypto, and its PDV rises with α, so the two cross just once.
    """

    def under(strategy: str) -> Scenario:
        q_sum = chain_of(scenario).q_sum
        budgets = {"protocol.q": "optimal", "protocol.q_sum": q_sum}
        return scenario.updated({"protocol.strategy": strategy, **budgets})

    try:
        plain, cumulative = under("non-cumulative"), under("fully-cumulative")
        judge, knob = Theory(), knobs.alpha_knob(cumulative)
        rival, verdict = own_q(plain, judge)
        alpha = search.find_edge(cumulative, knob, verdict.log_pdv, judge).value
    except ScenarioError as error:
        warn(f"the crossover α is left out: {error}")
        return None
    if not rival.proven:
        warn("the crossover α is an upper bound: the non-cumulative q is not proven optimal")
    return alpha
