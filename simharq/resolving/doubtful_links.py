"""Where a result rests on more than the user's links can tell."""

import math
from fractions import Fraction

import numpy as np

from simharq.scenario import radio
from simharq.scenario.chain import Chain
from simharq.scenario.curves import STAND_IN
from simharq.scenario.scenario import Scenario
from simharq.scenario.values import at_hop
from simharq.strategies.table import largest_budgets
from simharq.theory.links.curve import beyond_the_ends
from simharq_analysis.support.errors import warn

_MUCH = 0.25


def warn_of_doubtful_links(scenario: Scenario) -> None:
    hops, curves = range(scenario.hops), scenario.network.bler
    if radio.is_given(scenario.radio):
        for remark in dict.fromkeys(
            r for index in hops for r in radio.beyond_the_model(scenario.radio, index)
        ):
            warn(remark)
    for curve in dict.fromkeys(at_hop(curves, index) for index in hops) if curves else ():
        if curve.needs_stand_ins:
            warn(
                f"network.bler ({curve}) has fewer than two points between 0 and 1, so its nearest "
                f"1 and 0 stand in as 1 − {STAND_IN:g} and {STAND_IN:g}"
            )
        if zero := curve.contradicted_zero:
            warn(
                f"network.bler ({curve}) is 0 at {zero[0]:g} dB, but "
                "its last two points, extended, "
                f"give {zero[1]:.2g} there; in place of that 0, write the bound that was measured"
            )


def warn_of_drift(chain: Chain) -> None:
    """A rate such as 1.5 kHz keeps step with the frame only until it is rounded."""
    gap_ns, frame_ns = chain.traffic.interval_ns, chain.frame_ns
    if chain.traffic.kind != "periodic" or not frame_ns:
        return
    meant = Fraction(gap_ns, frame_ns).limit_denominator(min(math.isqrt(frame_ns) // 4 + 1, 100))
    if 0 < abs(gap_ns - meant * frame_ns) <= 0.5:
        warn(
            f"traffic.interval is held as {gap_ns:,} ns, not quite {meant} of a frame, so packets "
            "drift against the slots as they would not at the exact rate"
        )


def warn_of_extended_curves(chain: Chain, q: tuple[int, ...]) -> None:
    """By the hops' chances of using up their largest budgets."""
    if not chain.hops[0].link.curve:
        return
    budgets = largest_budgets(chain.strategy, q)
    parts = np.array(
        [
            beyond_the_ends(hop.link, min(max(most, 1), 100))
            for hop, most in zip(chain.hops, budgets, strict=True)
        ]
    )
    log_failing, shares = parts.T
    weights = np.exp(log_failing - log_failing.max())
    if (share := weights @ shares / weights.sum()) > _MUCH:
        warn(
            f"about {share:.0%} of the failures rest on the extended ends of network.bler, beyond "
            "its measured points"
        )
