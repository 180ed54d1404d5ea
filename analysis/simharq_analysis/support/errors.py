"""What goes wrong through no fault of the program."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

from simharq_analysis.support.spelling import legible

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and, where known, the remedy."""


class SimharqWarning(UserWarning):
    """A result stands, but something about it should not be overlooked."""


def warn(message: str) -> None:
    collected = _collected.get()
    if collected is None:
        warnings.warn(legible(message, sys.stderr), SimharqWarning, stacklevel=3)
    elif message not in collected:
        collected.append(message)


@contextlib.contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Keeps this thread's warnings in a list; `warnings.catch_warnings` is not thread-safe."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)
