"""Ending a run early: at a precision, or on Ctrl-C."""

import contextlib
import math
import signal
import threading
from collections.abc import Iterator

from simharq.engines.rare.estimate import TRUSTED_SAMPLES, WeightedTally
from simharq_analysis.counting.tally import Tally
from simharq_analysis.log.fates import UNFINISHED

DEFAULT_LIMIT = 10**9
_FIRST_LOOK, _GROWTH = 2000, 1.2


def checkpoints(warmup: int) -> Iterator[int]:
    """Where the precision is looked at: the same for every engine and number of workers."""
    counted = _FIRST_LOOK
    while True:
        yield warmup + counted
        counted = int(round(counted * _GROWTH, -2))


def relative_error(tally: Tally, deadline_ns: int) -> float:
    """The larger of the relative standard errors of PDP and PDV; infinite until it can be told."""
    if isinstance(tally, WeightedTally):
        estimates = tally.estimates(deadline_ns)
        return max(
            estimate.relative_error if estimate.effective_samples >= TRUSTED_SAMPLES else math.inf
            for estimate in (estimates["pdp"], estimates["pdv"])
        )
    # Every drop is a violation, so the PDV is known at least as well.
    dropped = int(tally.counts[tally.fates < UNFINISHED].sum())
    return math.sqrt((1 - dropped / tally.packets) / dropped) if dropped else math.inf


@contextlib.contextmanager
def deferring_interrupt(pressed: threading.Event) -> Iterator[None]:
    """The first Ctrl-C only sets the event, so that what was done can be kept; the second acts."""

    def note(*_: object) -> None:
        pressed.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if ours:
        signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
