"""Tests against theory of packets that depend on each other.

A p-value here is the level at which the metric's own interval just reaches the exact value.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from simharq.engines.task import Task
from simharq.strategies.table import largest_budgets
from simharq.theory.exact import Exact
from simharq.theory.load.poisson import PoissonFacts
from simharq.validation.findings import Finding, Truth, hop_findings
from simharq_analysis.counting.tally import Tally
from simharq_analysis.inference.intervals import Interval
from simharq_analysis.inference.uncertainty import Uncertainty
from simharq_analysis.support.durations import NEVER_NS, NS_PER_US

_TAIL_POINTS = 8
_LEAST_LOG_TAIL = -40


def periodic_findings(
    task: Task, tally: Tally, doubt: Uncertainty, exact: Exact
) -> Iterator[Finding]:
    for name, label in (("pdp", "PDP"), ("pdv", "PDV")):
        yield probability_finding(
            label, name, tally, doubt, getattr(exact, name), exact.error_estimate
        )
    if doubt.delivered > 1 and exact.mean_delay_us is not None:
        yield _mean("mean delay (µs)", doubt, doubt.mean_ns, exact.mean_delay_us)
    yield _tail(tally, doubt, exact)
    yield from _by_hop(task, tally, doubt, exact, list(exact.hop_load["utilisation"]))


def poisson_findings(
    task: Task, tally: Tally, doubt: Uncertainty, facts: PoissonFacts
) -> Iterator[Finding]:
    yield probability_finding("PDP", "pdp", tally, doubt, facts.pdp, 0)
    if doubt.delivered > 1:
        # The wait is a part of the delay, whose interval therefore has room for it.
        waited_ns = tally.load[1].waiting_ns / tally.load[1].served
        yield _mean("mean wait on hop 1 (µs)", doubt, waited_ns, facts.first_wait_us)
    yield from _by_hop(task, tally, doubt, facts, facts.utilisation)


def _by_hop(
    task: Task, tally: Tally, doubt: Uncertainty, truth: Truth, utilisation: list[float]
) -> Iterator[Finding]:
    # Queues that only delay leave each packet's attempts to its own luck.
    inflation = 1 if task.header.overflow_ns == NEVER_NS else doubt.most_inflation(1e-5)
    yield from hop_findings(tally, truth, len(task.q), inflation)
    if tally.course is None:
        return
    gap_ns, cells = tally.course.generations.length_ns / tally.packets, []
    budgets = largest_budgets(task.chain.strategy, task.q)
    for hop, exact in enumerate(utilisation, 1):
        if hop in tally.load and gap_ns:
            # Bernstein's bound, from the longest that one packet can keep the sender.
            longest = budgets[hop - 1] * task.chain.longest_retry_ns / gap_ns
            seen = tally.load[hop].busy_ns / tally.packets / gap_ns
            variance = exact * max(longest - exact, 0) + exact**2 * (
                task.chain.traffic.kind == "poisson"
            )
            miss = abs(seen - exact) - 1e-6 * exact
            spread = 2 * variance + 2 * longest * abs(miss) / 3
            p_value = 2 * math.exp(-tally.packets / inflation * miss**2 / spread) if miss > 0 else 1
            cells.append(Finding("utilisation", f"hop {hop}", seen, exact, p_value))
    if cells:
        yield worst_of(cells)


def probability_finding(
    label: str, name: str, tally: Tally, doubt: Uncertainty, exact: float, slack: float
) -> Finding:
    p_value = p_value_of(lambda tail: doubt.probability(name, tail), exact, slack)
    return Finding(label, "", doubt.hits[name] / tally.packets, exact, p_value)


def _mean(label: str, doubt: Uncertainty, seen_ns: float, exact_us: float) -> Finding:
    def interval(tail: float) -> Interval:
        low, high = doubt.mean_delay_ns(tail) or (0, math.inf)
        return low - doubt.mean_ns + seen_ns, high - doubt.mean_ns + seen_ns

    p_value = p_value_of(interval, exact_us * NS_PER_US, 1e-6 * doubt.mean_ns)
    return Finding(label, "", seen_ns / NS_PER_US, exact_us, p_value)


def _tail(tally: Tally, doubt: Uncertainty, exact: Exact) -> Finding:
    """At delays that spread from the bulk down to where a single packet is expected."""
    delays_us, shares = (exact.tail[name].to_numpy() for name in ("delay_us", "probability"))
    levels = exact.pdp + np.geomspace(1, 1 / tally.packets, _TAIL_POINTS)
    rows = np.unique(np.minimum(np.searchsorted(-shares, -levels), shares.size - 1))

    def cell(delay_us: float, share: float) -> Finding:
        slower = tally.counts[tally.fates > round(delay_us * NS_PER_US)].sum(keepdims=True)

        def interval(tail: float) -> Interval:
            low, high = doubt.tail(slower, tail)
            return low[0], high[0]

        seen = (int(slower[0]) + doubt.hits["pdp"]) / tally.packets
        p_value = p_value_of(interval, share, exact.error_estimate)
        return Finding("tail", f"{delay_us:.12g} µs", seen, share, p_value)

    return worst_of([cell(float(delays_us[row]), float(shares[row])) for row in rows])


def worst_of(cells: list[Finding]) -> Finding:
    """With Bonferroni's correction for their number."""
    worst = min(cells, key=lambda cell: cell.p_value)
    return worst._replace(p_value=min(1.0, worst.p_value * len(cells)))


def p_value_of(interval: Callable[[float], Interval], exact: float, slack: float) -> float:
    """By bisection, as an interval only grows while its tail shrinks."""
    covering, missing = float(_LEAST_LOG_TAIL), math.log(0.5)
    for _ in range(16):
        middle = (covering + missing) / 2
        low, high = interval(math.exp(middle))
        covering, missing = (
            (middle, missing) if low - slack <= exact <= high + slack else (covering, middle)
        )
    return 2 * math.exp(missing)
