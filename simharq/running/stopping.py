"""Ending a run early: at a precision, or on Ctrl-C."""

import contextlib
import signal
import threading
from collections.abc import Iterator

DEFAULT_LIMIT = 10**9
_FIRST_LOOK, _GROWTH = 2000, 1.2


def checkpoints(warmup: int) -> Iterator[int]:
    """Where the precision is looked at: the same for every engine and number of workers."""
    counted = _FIRST_LOOK
    while True:
        yield warmup + counted
        counted = int(round(counted * _GROWTH, -2))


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
