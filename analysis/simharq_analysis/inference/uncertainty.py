"""The intervals of a tally's metrics, whether or not its packets are independent."""

import math
from functools import cached_property

import numpy as np

from simharq_analysis.counting.batches import Floats, Ints
from simharq_analysis.counting.tally import Tally
from simharq_analysis.inference import intervals
from simharq_analysis.inference.dependence import Series, Spread
from simharq_analysis.inference.intervals import TAIL, Interval
from simharq_analysis.log.fates import UNFINISHED
from simharq_analysis.log.schema import Header
from simharq_analysis.support.durations import NEVER_NS

PROBABILITIES = ("pdp", "p_late", "pdv")
_ENOUGH_CLUSTERS = 10
_ENOUGH_RETRIES, _COMMON_RETRIES = 300, 0.1


class Uncertainty:
    def __init__(self, tally: Tally, header: Header) -> None:
        self._tally, self._header, self._deadline_ns = tally, header, header.deadline_ns or 0
        fates, counts = tally.fates, tally.counts
        dropped = int(counts[fates < UNFINISHED].sum())
        late = int(counts[fates > self._deadline_ns].sum())
        self.hits = {"pdp": dropped, "p_late": late, "pdv": dropped + late}
        self.unfinished = int(counts[fates == UNFINISHED].sum())
        self._delays, self._counts = fates[fates >= 0], counts[fates >= 0]
        self.delivered = int(self._counts.sum())
        self.mean_ns = self._total(self._delays.astype(float)) / max(self.delivered, 1)
        self._squares = self._total((self._delays - self.mean_ns) ** 2)
        if tally.rounded and tally.course:
            self.mean_ns = float(tally.course.batches.sums.delay_ns.sum()) / self.delivered

    @cached_property
    def independent(self) -> bool:
        """A log that does not say is taken so only if its packets neither overlap nor bunch."""
        course = self._tally.course
        if self._header.independent or course is None:
            return True
        if self._header.independent is False or course.overlapping:
            return False
        events = {name: min(hits, self._tally.packets - hits) for name, hits in self.hits.items()}
        fourth = self._total((self._delays - self.mean_ns) ** 4)
        odd_delays = self._squares**2 / fourth if fourth else 0
        return not self._series["delay"].shows_dependence(odd_delays) and not any(
            self._series[name].shows_dependence(events[name]) for name in PROBABILITIES
        )

    @property
    def settled(self) -> bool:
        """Whether the run is long beside the time over which its packets are related."""
        return self.independent or all(spread.settled for spread in self._spreads.values())

    def probability(self, name: str, tail: float = TAIL) -> Interval:
        """It allows for any outcome of the unfinished packets."""

        def interval(hits: int) -> Interval:
            if self.independent:
                return intervals.proportion(hits, self._tally.packets, tail)
            low, high = intervals.clustered_proportions(
                hits, self._tally.packets, self.inflation(name, tail), self._cluster(name), tail
            )
            return float(low), float(high)

        return interval(self.hits[name])[0], interval(self.hits[name] + self.unfinished)[1]

    def tail(self, slower: Ints, tail: float = TAIL) -> tuple[Floats, Floats]:
        """At each of some delays, which this many delivered packets exceed."""
        dropped, packets = self.hits["pdp"], self._tally.packets
        hits, inflation, cluster = slower + dropped, np.ones(slower.size), 1.0
        if not self.independent:
            # Lateness at any delay is taken to last as long as the longest memory that was seen.
            of_drops, cluster = self.inflation("pdp", tail), self._memory
            inflation = (slower * self.most_inflation(tail) + (dropped + 1) * of_drops) / (hits + 1)
        low, _ = intervals.clustered_proportions(hits, packets, inflation, cluster, tail)
        hits += self.unfinished
        return low, intervals.clustered_proportions(hits, packets, inflation, cluster, tail)[1]

    def most_inflation(self, tail: float = TAIL) -> float:
        return 1 if self.independent else max(self.inflation(name, tail) for name in self._spreads)

    def relative_error(self, name: str) -> float:
        """The standard error of a probability over its value; infinite until that can be told."""
        hits, packets = self.hits[name], self._tally.packets
        if not hits or not self.settled:
            return math.inf
        if self.independent:
            return math.sqrt((1 - hits / packets) / hits)
        low, high = self.probability(name)
        return (high - low) / (2 * intervals.Z) * packets / hits

    def inflation(self, name: str, tail: float = TAIL) -> float:
        """How many packets are worth one independent packet, allowing for the doubt about that."""
        if self.independent:
            return 1
        spread = self._spreads[name]
        doubt = intervals.student(spread.freedom, tail) / intervals.student(math.inf, tail)
        return spread.inflation * doubt**2

    def eta(self) -> tuple[float, float | None] | None:
        """1/η is the share of the violations that are drops."""
        dropped, late = self.hits["pdp"], self.hits["p_late"]
        if not dropped:
            return None
        least_share, most_share = intervals.proportion(dropped, dropped + late)
        if self.independent:
            return 1 / most_share, 1 / least_share if least_share > 1e-300 else None
        # Each count has clusters of its own, so the ratio adds their errors (Zou and Donner, 2008).
        pdp, p_late = dropped / self._tally.packets, late / self._tally.packets
        fewest, most = (end / pdp for end in self.probability("pdp"))
        low, high = (end / pdp for end in self.probability("p_late"))
        odds = p_late / pdp
        if fewest < 1e-300:
            return 1 + low / most, None
        below = math.hypot(odds - low, odds - odds / most)
        above = math.hypot(high - odds, odds / fewest - odds)
        # Among a few drops that is too tight, even for independent packets.
        return (
            min(1 / most_share, 1 + max(odds - below, low / most)),
            max(1 / least_share, 1 + odds + above),
        )

    def mean_delay_ns(self, tail: float = TAIL) -> Interval | None:
        count, mean = self.delivered, self.mean_ns
        if count < 2:
            return None
        longer, shorter = self._odd_delays_ns()
        if self.independent:
            variance, freedom = self._squares * count / (count - 1), count - 1.0
            if not delays_rarely_vary(count, self._squares, self._header.retry_ns or longer):
                longer = shorter = 0
        else:
            spread = self._spreads["delay"]
            variance, freedom = spread.variance, spread.freedom
            longer = max(longer, spread.cluster)
        return (
            max(0.0, mean - intervals.reach(variance, freedom, shorter, tail) / count),
            mean + intervals.reach(variance, freedom, longer, tail) / count,
        )

    def _total(self, by_delay: Floats) -> float:
        """Not by a dot product, for which BLAS would wake its threads."""
        return float((by_delay * self._counts).sum())

    def _odd_delays_ns(self) -> tuple[float, float]:
        """How far above and below the mean one more packet could plausibly be."""
        mean, retry_ns = self.mean_ns, self._header.retry_ns
        unseen = 2 * retry_ns if retry_ns else 0 if self._squares else mean
        room = mean - (self._header.shortest_ns or self._delays[0])
        return max(self._delays[-1] - mean, unseen), max(mean - self._delays[0], min(unseen, room))

    def _cluster(self, name: str) -> float:
        """The size of a cluster of events that the run may just have missed."""
        spread, overflow_ns = self._spreads[name], self._header.overflow_ns
        if overflow_ns is None:
            drops = self._unseen_cluster("pdp")
        else:
            drops = self._memory * self._nearness(overflow_ns)
        late = self._unseen_cluster("p_late")
        either = max(drops, late * self._nearness(self._deadline_ns))
        unseen = {"pdp": drops, "p_late": late, "pdv": either}
        return max(1, spread.inflation, spread.cluster, unseen[name])

    def _unseen_cluster(self, name: str) -> float:
        """As long as the chain's memory, until enough clusters speak for themselves."""
        rarer = min(self.hits[name], self._tally.packets - self.hits[name])
        clusters = rarer / self._spreads[name].inflation
        return self._memory / (1 + (clusters / _ENOUGH_CLUSTERS) ** 2)

    def _nearness(self, delay_ns: int) -> float:
        """1 for a delay that was reached, falling more slowly than the tail that was seen does."""
        if not self.delivered or delay_ns <= self._delays[-1]:
            return 1 if delay_ns < NEVER_NS else 0
        beyond, seen = delay_ns - self._delays[-1], self._delays[-1] - self.mean_ns
        return math.exp(-2 * beyond / seen) if seen else 0

    @property
    def _memory(self) -> float:
        return max(spread.inflation for spread in self._spreads.values())

    @cached_property
    def _spreads(self) -> dict[str, Spread]:
        return {name: series.spread() for name, series in self._series.items()}

    @cached_property
    def _series(self) -> dict[str, Series]:
        assert self._tally.course is not None
        sums = self._tally.course.batches.sums

        def of_events(hits: Floats) -> Series:
            return Series(hits, sums.packets, hits.sum() * (1 - hits.sum() / sums.packets.sum()))

        return {
            "pdp": of_events(sums.dropped),
            "p_late": of_events(sums.late),
            "pdv": of_events(np.add(sums.dropped, sums.late)),
            "delay": Series(sums.delay_ns, sums.delivered, self._squares),
        }


def delays_rarely_vary(delivered: int, squares: float, step: float) -> bool:
    """Whether the variance rests on a few packets that are a step away from all the others."""
    return squares < min(_ENOUGH_RETRIES, _COMMON_RETRIES * delivered) * step**2
