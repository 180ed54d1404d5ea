"""A real code, by its measured block error rate."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simharq.links import Values
from simharq.links.combining import LOUDEST_NOISE, QUIET_NOISE
from simharq.links.elementary import log
from simharq.scenario.network import Link

_NEPERS_PER_DB = math.log(10) / 10


class Curve(NamedTuple):
    """Q⁻¹(BLER) against ln(snr), in segments. A grid with at most one knot a cell finds them."""

    first: float
    cells_per_neper: float
    lines: NDArray[np.float64]
    """By cell: its knot, the score there, and the slopes below and above it."""
    sure_snr: float
    easy_snr: float
    noisy: bool = True

    @classmethod
    def of(cls, link: Link) -> "Curve | None":
        if link.curve is None:
            return None
        knots, scores = np.array(link.curve.snr_db) * _NEPERS_PER_DB, np.array(link.curve.scores)
        slopes, width = np.diff(scores) / np.diff(knots), np.diff(knots).min() / 2
        edges = knots[0] + width * np.arange(int((knots[-1] - knots[0]) / width) + 1)
        near = np.minimum(np.searchsorted(knots, edges - width / 4), knots.size - 1)
        padded = np.concatenate([slopes[:1], slopes, slopes[-1:]])
        lines = np.column_stack([knots[near], scores[near], padded[near], padded[near + 1]])

        def snr_above(score: float) -> float:
            level = (
                knots[scores >= score][0]
                if scores[-1] >= score
                else knots[-1] + (score - scores[-1]) / max(slopes[-1], 1e-9)
            )
            return math.exp(level) if level < 700 else math.inf

        return cls(
            knots[0], 1 / width, lines, snr_above(LOUDEST_NOISE), snr_above(QUIET_NOISE + 0.01)
        )

    def measure(self, combining: int, before: Values, copy: Values, snr: Values) -> Values:
        return log(snr)

    def margin(self, snr: Values, measure: Values, noise: Values) -> Values:
        lines, place = self.lines, (measure - self.first) * self.cells_per_neper
        cell = np.uint32(np.minimum(np.maximum(np.int64(place), 0), len(lines) - 1))
        beyond = measure - lines[cell, 0]
        return lines[cell, 1] + lines[cell, np.uint32(2 + (beyond > 0))] * beyond - noise


DECODER = Curve
