"""Tests against theory of a log whose delays may jitter, and whose losses may come in bursts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simharq.theory.exact import Exact
from simharq.validation.dependent import p_value_of, probability_finding, worst_of
from simharq.validation.findings import Finding, Truth, binomial
from simharq_analysis.calls import Counted
from simharq_analysis.counting.profile import delays_ns_of
from simharq_analysis.counting.tally import Tally
from simharq_analysis.inference.intervals import Interval
from simharq_analysis.inference.uncertainty import Uncertainty
from simharq_analysis.support.durations import NS_PER_US, spelt

_TAIL_POINTS, _FEWEST_PACKETS = 8, 30
_JITTER_OVER_TYPICAL, _MOST_JITTER = 10, 0.25
"""Over the typical distance from a delay that theory knows; and as a share of the mean delay."""


class Measured(NamedTuple):
    findings: list[Finding]
    left_out: list[str]
    settled: bool


def measured_findings(counted: Counted, truth: Truth) -> Measured:
    tally, shows_losses = counted.tally, counted.remarks.shows_losses
    # A weak dependence can pass its test and still raise false alarms, so it is always allowed for.
    header = counted.header if tally.course is None else replace(counted.header, independent=False)
    doubt, findings, left_out = Uncertainty(tally, header), [], []
    if shows_losses:
        findings.append(
            probability_finding(
                "PDP", "pdp", tally, doubt, truth.pdp, getattr(truth, "error_estimate", 0)
            )
        )
    else:
        left_out.append(
            "the PDP and PDV, as a file of arrivals cannot show losses without --gaps lost"
        )
    if isinstance(truth, Exact) and doubt.delivered > 1 and truth.mean_delay_us is not None:
        delays = _Delays(tally, doubt, truth, shows_losses, measured=header.hops is None)
        findings += delays.findings()
        if jitter_us := float(f"{delays.jitter_ns / NS_PER_US:.2g}"):
            left_out.append(
                f"differences in delay of up to {spelt(jitter_us)}, which may be jitter"
            )
    if (
        tally.decoded
        and shows_losses
        and any(tried > tally.decoded[copy] for copy, tried in tally.tried.items())
    ):
        findings += _attempts(tally, truth, doubt.most_inflation(1e-5))
        left_out.append("where and why packets were dropped, and the hops' load")
    else:
        left_out.append("each hop's attempts, for which the log needs decodings that failed")
    return Measured(findings, left_out, doubt.settled and tally.packets >= _FEWEST_PACKETS)


class _Delays:
    """Each measured delay may be off by the jitter, so theory gives a range for every share."""

    def __init__(
        self, tally: Tally, doubt: Uncertainty, exact: Exact, shows_losses: bool, measured: bool
    ) -> None:
        self._tally, self._doubt, self._exact, self._shows_losses = (
            tally,
            doubt,
            exact,
            shows_losses,
        )
        self._delays_ns = delays_ns_of(exact.delay_profile)
        shares = exact.delay_profile["probability"].to_numpy()
        slower = np.append(shares[::-1].cumsum()[::-1], 0)
        self._tail = slower + exact.pdp if shows_losses else slower / slower[0]
        self._mean_ns = (exact.mean_delay_us or 0) * NS_PER_US
        self.jitter_ns = self._jitter_ns() if measured else 0

    def findings(self) -> Iterator[Finding]:
        doubt, deadline_ns = self._doubt, round(self._exact.deadline_us * NS_PER_US)
        yield self._beyond(
            "PDV" if self._shows_losses else "share that is late", deadline_ns
        )._replace(cell="")
        slack_ns = self.jitter_ns + 1e-6 * self._mean_ns
        p_value = p_value_of(
            lambda tail: doubt.mean_delay_ns(tail) or (0, np.inf), self._mean_ns, slack_ns
        )
        yield Finding(
            "mean delay (µs)", "", doubt.mean_ns / NS_PER_US, self._mean_ns / NS_PER_US, p_value
        )
        levels = self._tail[-1] + np.geomspace(0.9, 1 / self._tally.packets, _TAIL_POINTS) * (
            1 - self._tail[-1]
        )
        rows = np.unique(
            np.minimum(np.searchsorted(-self._tail[1:], -levels), self._delays_ns.size - 1)
        )
        # Halfway between two of theory's delays, jitter moves the fewest packets across.
        onward_ns = np.append(self._delays_ns[1:], self._delays_ns[-1] + 2 * self.jitter_ns)
        yield worst_of(
            [self._beyond("tail", int(ns)) for ns in (self._delays_ns + onward_ns)[rows] // 2]
        )

    def _beyond(self, name: str, delay_ns: int) -> Finding:
        tally, doubt = self._tally, self._doubt
        slower = tally.counts[tally.fates > delay_ns].sum(keepdims=True)
        rounding_ns = delay_ns // 4000 * tally.rounded
        shifts_ns = np.array([self.jitter_ns, 0, -self.jitter_ns - rounding_ns])
        least, share, most = self._tail[
            np.searchsorted(self._delays_ns, delay_ns + shifts_ns, "right")
        ]

        def interval(tail: float) -> Interval:
            low, high = doubt.tail(slower, tail)
            return low[0], high[0]

        p_value = p_value_of(
            interval, (least + most) / 2, (most - least) / 2 + self._exact.error_estimate + 1e-12
        )
        seen = (int(slower[0]) + doubt.hits["pdp"]) / tally.packets
        return Finding(name, spelt(delay_ns / NS_PER_US), seen, float(share), p_value)

    def _jitter_ns(self) -> int:
        delivered, known = self._tally.fates >= 0, self._delays_ns
        seen, counts = self._tally.fates[delivered], self._tally.counts[delivered]
        above = np.minimum(np.searchsorted(known, seen), known.size - 1)
        off = np.minimum(
            np.abs(known[above] - seen), np.abs(seen - known[np.maximum(above - 1, 0)])
        )
        typical, within = off @ (counts / counts.sum()), off[seen <= known[-1]].max(initial=0)
        return round(
            min(max(_JITTER_OVER_TYPICAL * typical, 2 * within), _MOST_JITTER * self._mean_ns)
        )


def _attempts(tally: Tally, truth: Truth, inflation: float) -> Iterator[Finding]:
    """Among the packets that each hop decodes."""
    for hop, rows in truth.attempts.groupby("hop"):
        shares = dict(
            zip(rows["attempt"], rows["probability"] / rows["probability"].sum(), strict=True)
        )
        counts = {copy.number: count for copy, count in tally.decoded.items() if copy.hop == hop}
        cells = [
            (f"decoded at attempt {n}", counts.get(n, 0), shares.get(n, 0.0))
            for n in shares | counts
        ]
        if decoded := sum(counts.values()):
            yield binomial(f"attempts on hop {hop}", cells, decoded, inflation)
