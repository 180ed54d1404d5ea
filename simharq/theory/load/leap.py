"""A small chain that settles slowly, as near saturation, is solved as a linear system instead."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import block_array, coo_array, eye_array
from scipy.sparse.linalg import splu

from simharq.theory.load.effort import Effort
from simharq.theory.load.states import Layer
from simharq.theory.logmath import Floats

_SHIFT = 1e-10
"""Keeps the system regular where nothing is lost."""


def leap(layers: Sequence[Layer], mass: Floats, effort: Effort) -> tuple[Floats, float]:
    """The settled mass, by inverse iteration, and for how many packets a rare state is felt."""
    count, size = len(layers), sum(layer.size for layer in layers)
    blocks = np.full((count, count), None, object)
    for index, layer in enumerate(layers):
        onward = (index + 1) % count
        # A layer may have gained states since its last step.
        shape = layers[onward].size, layer.size
        blocks[onward, index] = coo_array((layer.steps.data, layer.steps.coords), shape=shape)
    steps = block_array(blocks, format="csc")
    effort.spend(2_000_000 + 300 * steps.nnz)
    # Pivots on the diagonal keep every term's sign, so that small chances keep their digits.
    factors = splu((1 + _SHIFT) * eye_array(size, format="csc") - steps, diag_pivot_thresh=0)
    effort.spend(20 * factors.nnz + factors.nnz**2 // size)

    def summed_over_time(start: Floats) -> Floats:
        return np.asarray(factors.solve(np.pad(start, (0, size - start.size)))[: start.size])

    for _ in range(3):
        mass = summed_over_time(mass)
        mass /= mass.sum()
    disturbance = -mass
    # Not the rarest state: what starts there is cut off at once.
    reached = np.flatnonzero(mass > 0)
    disturbance[reached[mass[reached].argsort()[reached.size // 4]]] += 1
    felt = summed_over_time(disturbance)
    return mass, float(np.abs(felt - felt.sum() * mass).sum())
