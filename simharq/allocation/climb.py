"""Local search, for problems too large to solve exactly."""

from collections.abc import Callable, Iterator
from itertools import islice, permutations

from simharq.allocation.choice import TIE, Budgets

_HOPS_EVALUATED = 20_000


def climb(q: Budgets, fewest: int, score: Callable[[Budgets], float]) -> tuple[Budgets, int]:
    """Moves one attempt at a time while that lowers the score; also counts the vectors tried."""
    best, tried, improved = score(q), 1, True
    while improved:
        improved = False
        for giver, taker in permutations(range(len(q)), 2):
            if tried * len(q) > _HOPS_EVALUATED:
                return q, tried
            if moved := _moved(q, giver, taker, fewest):
                value, tried = score(moved), tried + 1
                if value < best - TIE:
                    q, best, improved = moved, value, True
    return q, tried


def neighbours(q: Budgets, fewest: int) -> Iterator[Budgets]:
    """With one attempt moved; on a long chain, only as many as a climb would try."""
    moves = (_moved(q, giver, taker, fewest) for giver, taker in permutations(range(len(q)), 2))
    return islice(filter(None, moves), _HOPS_EVALUATED // len(q))


def _moved(q: Budgets, giver: int, taker: int, fewest: int) -> Budgets | None:
    if q[giver] <= max(fewest, giver == 0):
        return None
    return tuple(own - (hop == giver) + (hop == taker) for hop, own in enumerate(q))
