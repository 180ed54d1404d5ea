"""Statistical tests of a tally against theory."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from simharq.engines.rare.estimate import TRUSTED_SAMPLES, WeightedTally
from simharq.theory.exact import Exact
from simharq.theory.load.poisson import PoissonFacts
from simharq_analysis.counting.profile import delays_ns_of
from simharq_analysis.counting.tally import Tally
from simharq_analysis.log.fates import REASONS, UNFINISHED, dropped
from simharq_analysis.metrics.record import HEADLINES
from simharq_analysis.support.durations import NS_PER_US
from simharq_analysis.support.rows import records

_MOST_DELAY_CELLS = 100


class Finding(NamedTuple):
    """A check's p-value, with the cell in which simulation and theory differ most surely."""

    name: str
    cell: str
    simulated: float
    exact: float
    p_value: float


Truth = Exact | PoissonFacts
Cell = tuple[str, int, float]
"""A label, a count, and the probability that theory gives it."""


def counted_findings(tally: Tally, deadline_ns: int, exact: Exact) -> Iterator[Finding]:
    """Exact binomial tests, which hold however small the counts."""
    drops = int(tally.counts[tally.fates < UNFINISHED].sum())
    late = int(tally.counts[tally.fates > deadline_ns].sum())
    yield binomial("PDP", [("", drops, exact.pdp)], tally.packets)
    yield binomial("PDV", [("", drops + late, exact.pdv)], tally.packets)
    yield binomial("delay profile", _delay_cells(tally, exact), tally.packets)
    if tally.tried:
        yield from hop_findings(tally, exact, len(exact.q))


def hop_findings(tally: Tally, exact: Truth, hops: int, inflation: float = 1) -> Iterator[Finding]:
    """``inflation`` packets count as one."""
    for hop in range(1, hops + 1):
        cells = _hop_cells(tally, exact, hop)
        # Given the packets that reach a hop, so that one wrong hop does not blame the later ones.
        arrived, reach = sum(cell[1] for cell in cells), sum(cell[2] for cell in cells)
        if arrived:
            shares = [(label, count, share / (reach or 1)) for label, count, share in cells]
            yield binomial(f"attempts on hop {hop}", shares, arrived, inflation)


def weighted_findings(tally: WeightedTally, deadline_ns: int, exact: Truth) -> Iterator[Finding]:
    """Normal tests in the logarithm, of the estimates that have enough samples for one."""
    for name, estimate in tally.estimates(deadline_ns).items():
        if (truth := getattr(exact, name, None)) is None:
            continue
        log_truth = math.log(truth) if truth else -math.inf
        log_truth = exact.log10_pdp * math.log(10) if name == "pdp" else log_truth
        underflows = name != "pdp" and truth < 1e-300 and estimate.value < 1e-300
        if estimate.effective_samples >= TRUSTED_SAMPLES and not underflows:
            # Equal weights show no spread, yet they resolve no more than one packet does.
            error = max(estimate.relative_error, 3 / tally.packets)
            p_value = 2 * special.ndtr(-abs(estimate.log_value - log_truth) / error)
            yield Finding(HEADLINES[name], "", estimate.value, truth, float(p_value))


def binomial(name: str, cells: Sequence[Cell], packets: int, inflation: float = 1) -> Finding:
    """Two-sided in each cell, with Bonferroni's correction for their number."""
    counts, trials = np.array([cell[1] for cell in cells]) / inflation, packets / inflation
    shares = np.clip([cell[2] for cell in cells], 0, 1)
    at_least = np.where(counts > 0, special.betainc(counts, trials - counts + 1, shares), 1)
    at_most = np.where(counts < trials, special.betaincc(counts + 1, trials - counts, shares), 1)
    p_values = 2 * np.minimum(at_least, at_most)
    worst = int(p_values.argmin())
    label, count, share = cells[worst]
    return Finding(
        name, label, count / packets, share, min(1.0, float(p_values[worst]) * len(cells))
    )


def _delay_cells(tally: Tally, exact: Exact) -> list[Cell]:
    delays = delays_ns_of(exact.delay_profile)
    shares = exact.delay_profile["probability"].to_numpy()
    seen = dict(zip(tally.fates.tolist(), tally.counts.tolist(), strict=True))
    counts = np.array([seen.pop(delay, 0) for delay in delays.tolist()])
    impossible = [(delay, count) for delay, count in seen.items() if delay >= 0]
    cells = [(f"{delay / NS_PER_US:.12g} µs", count, 0.0) for delay, count in impossible[:1]]
    starts = np.arange(delays.size)
    if delays.size > _MOST_DELAY_CELLS:
        group = np.floor(shares.cumsum() / shares.sum() * _MOST_DELAY_CELLS)
        starts = np.unique(group, return_index=True)[1]
    for first, stop in zip(starts, [*starts[1:], delays.size], strict=False):
        ends = dict.fromkeys(f"{delays[row] / NS_PER_US:.12g}" for row in (first, stop - 1))
        share = float(shares[first:stop].sum())
        cells.append((f"{' to '.join(ends)} µs", int(counts[first:stop].sum()), share))
    return cells or [("", 0, 0.0)]


def _hop_cells(tally: Tally, exact: Truth, hop: int) -> list[Cell]:
    counts = {
        f"decoded at attempt {attempt.number}": count
        for attempt, count in tally.decoded.items()
        if attempt.hop == hop and count
    }
    for code, reason in enumerate(REASONS):
        if count := int(tally.counts[tally.fates == dropped(hop, code)].sum()):
            counts[f"dropped: {reason}"] = count
    shares = {
        label.format_map(row): row["probability"]
        for label, frame in (
            ("decoded at attempt {attempt}", exact.attempts),
            ("dropped: {reason}", exact.drops),
        )
        for row in records(frame[frame["hop"] == hop])
    }
    return [(label, counts.get(label, 0), shares.get(label, 0.0)) for label in shares | counts]
