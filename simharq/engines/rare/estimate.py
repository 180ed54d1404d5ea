"""From weighted packets to metrics. Weights are held as logarithms, as their squares underflow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simharq_analysis.counting.batches import Floats, Ints
from simharq_analysis.counting.profile import PERCENTILES, percentiles_us, tail_steps_ns
from simharq_analysis.counting.tally import Tally, count_fates
from simharq_analysis.inference.intervals import Interval, Z, proportion
from simharq_analysis.log.fates import UNFINISHED
from simharq_analysis.metrics.from_tally import describe_delays, drops_frame
from simharq_analysis.metrics.record import HEADLINES, Metrics, frame
from simharq_analysis.support.durations import NS_PER_US
from simharq_analysis.support.errors import warn

UNTILTED_SHARE = 0.2
"""Of the packets. It caps every weight, and serves the mean delay."""
TRUSTED_SAMPLES = 100
_SAMPLES_PER_DELAY = 20
_LARGEST_WEIGHT = 2 / UNTILTED_SHARE


class Estimate(NamedTuple):
    log_value: float
    effective_samples: float
    relative_error: float

    @property
    def value(self) -> float:
        return math.exp(min(self.log_value, 0))


@dataclass(frozen=True, kw_only=True)
class WeightedTally(Tally):
    log_sums: Floats
    """By fate, ln Σw and ln Σw² in two columns."""
    can_be_late: bool
    law_error: float = 0
    """A relative error that all the weights share, so that more packets do not lessen it."""

    def plus(self, others: Sequence[Tally]) -> "WeightedTally":
        parts = [self, *map(weights_of, others)]
        fates, sums = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("fates", "log_sums")
        )
        total = _weighted(super().plus(others), fates, sums, self.can_be_late)
        return replace(total, law_error=self.law_error)

    def estimates(self, deadline_ns: int) -> dict[str, Estimate]:
        dropped, late = self.fates < UNFINISHED, self.fates > deadline_ns
        events = {"pdp": dropped, "p_late": late, "pdv": dropped | late}
        return {name: self._estimate(event) for name, event in events.items()}

    def possible(self, deadline_ns: int, can_drop: bool) -> dict[str, Estimate]:
        """Without those that are 0 by construction."""
        can = {"pdp": can_drop, "p_late": self.can_be_late, "pdv": self.can_be_late}
        return {name: found for name, found in self.estimates(deadline_ns).items() if can[name]}

    def _estimate(self, event: NDArray[np.bool_]) -> Estimate:
        if not event.any():
            return Estimate(-math.inf, 0.0, math.inf)
        return self.from_sums(*np.logaddexp.reduce(self.log_sums[event], axis=0).tolist())

    def from_sums(self, total: float, squares: float) -> Estimate:
        effective, packets = math.exp(2 * total - squares), self.packets
        variance = (packets / effective - 1) / (packets - 1) if packets > 1 else 1
        error = math.sqrt(max(variance, 0) + self.law_error**2)
        return Estimate(total - math.log(packets), effective, error)


def weights_of(tally: Tally) -> WeightedTally:
    """A tally that the rare sampler made, under its own type."""
    return cast(WeightedTally, tally)


def weigh_fates(
    fates: Ints, packets: Ints, log_weights: Floats, can_be_late: bool
) -> WeightedTally:
    plain = count_fates(fates, np.ones_like(fates), packets)
    return _weighted(plain, fates, log_weights[:, None] * [1, 2], can_be_late)


def _weighted(plain: Tally, fates: Ints, log_sums: Floats, can_be_late: bool) -> WeightedTally:
    order = np.argsort(fates, kind="stable")
    sums = np.logaddexp.reduceat(
        log_sums[order], np.searchsorted(fates[order], plain.fates), axis=0
    )
    return WeightedTally(
        plain.fates, plain.counts, plain.first_packet, log_sums=sums, can_be_late=can_be_late
    )


def summarize_weighted(tally: WeightedTally, deadline_ns: int, can_drop: bool) -> Metrics:
    """The counts in the result are of the tilted sample; everything else is weighted."""
    estimates = tally.estimates(deadline_ns)
    pdp, late, pdv = estimates.values()
    _warn_of_doubts(tally.possible(deadline_ns, can_drop))
    fates, delivered, is_late = tally.fates, tally.fates >= 0, tally.fates > deadline_ns
    shares = np.exp(tally.log_sums[:, 0] - math.log(tally.packets))
    odds = late.log_value - pdp.log_value if pdp.effective_samples else math.inf
    return Metrics(
        packets=tally.packets,
        delivered=int(tally.counts[delivered].sum()),
        late=int(tally.counts[is_late].sum()),
        dropped=int(tally.counts[~delivered].sum()),
        unfinished=0,
        deadline_us=deadline_ns / NS_PER_US,
        pdp=pdp.value,
        pdp_ci=_interval(pdp, tally.packets) if can_drop else (0.0, 0.0),
        p_late=late.value,
        p_late_ci=_interval(late, tally.packets) if tally.can_be_late else (0.0, 0.0),
        pdv=pdv.value,
        pdv_ci=_interval(pdv, tally.packets),
        eta=1 + math.exp(odds) if odds < 690 else None,
        eta_ci=_eta_interval(odds, pdp, late, tally.can_be_late) if odds < 690 else None,
        interval_method="importance-sampling",
        drops=drops_frame(fates, tally.counts, shares),
        attempts=frame("attempts"),
        hop_load=frame("hop_load"),
        effective_samples={
            name: estimate.effective_samples for name, estimate in estimates.items()
        },
        tail=_tail(tally, deadline_ns),
        **_delays(tally, shares, deadline_ns, pdv.value),
    )


def _delays(tally: WeightedTally, shares: Floats, deadline_ns: int, pdv: float) -> dict[str, Any]:
    """The fields of `Metrics` that follow from the delays."""
    known = (tally.fates >= 0) & (shares > 0)
    # No tilt makes decoding likelier, so the bulk of the deliveries rests on the untilted packets.
    if shares[known].sum() * tally.packets * UNTILTED_SHARE < TRUSTED_SAMPLES:
        warn("too few packets are delivered to tell their delays; simulate more, or without --rare")
        known[:] = False
    delays, shares, log_sums = tally.fates[known], shares[known], tally.log_sums[known]
    mean_us, mean_ci = _mean_delay(delays, shares, log_sums)
    if pdv < 0.5:
        # The on-time delays are known best relative to each other, and their total from the PDV.
        on_time = delays <= deadline_ns
        shares = np.where(on_time, shares * (1 - pdv) / (shares[on_time].sum() or 1), shares)
    # A stray sample of a delay that nothing aimed at can be off by orders of magnitude.
    stray = np.flatnonzero(2 * log_sums[:, 0] - log_sums[:, 1] < math.log(_SAMPLES_PER_DELAY))
    stray = stray[np.argsort(shares[stray])]
    stray = stray[shares[stray].cumsum() < 1 / tally.packets]
    profile = describe_delays(np.delete(delays, stray), np.delete(shares, stray), deadline_ns, True)
    profile["delay_percentiles_us"] |= _deep_percentiles(delays, shares, log_sums)
    return {"mean_delay_us": mean_us, "mean_delay_us_ci": mean_ci, **profile}


def _deep_percentiles(delays_ns: Ints, shares: Floats, log_sums: Floats) -> dict[str, float]:
    """Past the usual ones, while enough samples lie at or beyond them."""
    beyond = np.logaddexp.accumulate(log_sums[::-1], axis=0)[::-1]
    trusted = 2 * beyond[:, 0] - beyond[:, 1] >= math.log(TRUSTED_SAMPLES)
    rare = shares[::-1].cumsum()[::-1][np.logical_and.accumulate(trusted)]
    every = percentiles_us(delays_ns, shares, 3 * shares.sum() / max(rare.min(initial=1), 1e-15))
    return {name: value for name, value in every.items() if name not in PERCENTILES}


def _tail(tally: WeightedTally, deadline_ns: int) -> pd.DataFrame:
    """At the deadline, and at each other delay where enough samples are slower or dropped."""
    delivered = tally.fates >= 0
    delays, steps = tally.fates[delivered], tail_steps_ns(tally.fates[delivered], deadline_ns)
    drops = np.logaddexp.reduce(tally.log_sums[~delivered], axis=0, initial=-np.inf)
    slower = np.logaddexp.accumulate(np.vstack([drops, tally.log_sums[delivered][::-1]]))[::-1]
    rows = []
    for step, sums in zip(
        steps.tolist(), slower[np.searchsorted(delays, steps, "right")].tolist(), strict=True
    ):
        if step == deadline_ns:
            estimate = tally.estimates(deadline_ns)["pdv"]
        elif (
            sums[0] == -math.inf
            or (estimate := tally.from_sums(*sums)).effective_samples < TRUSTED_SAMPLES
        ):
            continue
        rows.append((step / NS_PER_US, estimate.value, *_interval(estimate, tally.packets)))
    return frame("tail", rows)


def _warn_of_doubts(estimates: dict[str, Estimate]) -> None:
    for name, estimate in estimates.items():
        if estimate.effective_samples < TRUSTED_SAMPLES:
            warn(
                f"the effective sample size of {HEADLINES[name]} is "
                f"{estimate.effective_samples:.0f}, below {TRUSTED_SAMPLES}: trust neither it nor "
                f"its interval{', and the PDV may be too low' * (name == 'p_late')}; "
                "simulate more packets"
            )
        elif estimate.value < 1e-300:
            exponent = estimate.log_value / math.log(10)
            warn(f"{HEADLINES[name]} is 10^{exponent:.2f}, too small for a float")


def _interval(estimate: Estimate, packets: int) -> Interval:
    """Normal in the logarithm, which suits the skew of weights. With no hit, the cap on them."""
    if not estimate.effective_samples:
        return 0.0, min(1.0, _LARGEST_WEIGHT * proportion(0, packets)[1])
    reach = Z * estimate.relative_error
    low, high = (math.exp(min(0, estimate.log_value + side)) for side in (-reach, reach))
    # Weights that all came out equal say nothing of packets that were never seen.
    return (
        (low, high)
        if estimate.relative_error > 1e-6
        else (min(low, proportion(packets, packets)[0]), 1.0)
    )


def _eta_interval(
    log_odds: float, pdp: Estimate, late: Estimate, can_be_late: bool
) -> tuple[float, float | None]:
    if not late.effective_samples:
        return 1.0, None if can_be_late else 1.0
    reach = Z * math.sqrt(1 / pdp.effective_samples + 1 / late.effective_samples)
    return 1 + math.exp(log_odds - reach), 1 + math.exp(log_odds + reach)


def _mean_delay(
    delays_ns: Ints, shares: Floats, log_sums: Floats
) -> tuple[float | None, Interval | None]:
    if not shares.sum():
        return None, None
    mean = float(np.average(delays_ns / NS_PER_US, weights=shares))
    squares = np.exp(log_sums[:, 1] - 2 * np.logaddexp.reduce(log_sums[:, 0]))
    reach = Z * math.sqrt(squares @ (delays_ns / NS_PER_US - mean) ** 2)
    return mean, (max(0.0, mean - reach), mean + reach)
