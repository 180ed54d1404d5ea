"""numba's cache of compiled code, made so that no state of its files can stop or mislead a run."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


def healing_cache(function: Callable[..., Any], fingerprint: str) -> Any:
    """Raises RuntimeError if no folder can be written."""
    cache: Any = FunctionCache(function)
    cache._cache_file = _CheckedFiles(cache._cache_file, fingerprint)
    return cache


class _CheckedFiles:
    """An entry that is not whole, or not the one asked for, is compiled and written anew."""

    def __init__(self, files: Any, fingerprint: str) -> None:
        self._files, self._fingerprint = files, fingerprint

    def load(self, key: object) -> object:
        wanted = (key, self._fingerprint)
        # Unpickling a damaged file can raise anything, and damaged machine code would crash.
        with contextlib.suppress(Exception):
            digest, content = self._files.load(wanted)
            if digest == hashlib.sha256(content).digest():
                # numba writes the index first, so it may point at the code of an earlier version.
                found, code = pickle.loads(content)
                return code if found == wanted else None
        return None

    def save(self, key: object, code: object) -> None:
        wanted = (key, self._fingerprint)
        content = dumps((wanted, code))
        entry = (hashlib.sha256(content).digest(), content)
        with contextlib.suppress(OSError):  # On a full disk, the next process compiles again.
            try:
                self._files.save(wanted, entry)
            except Exception:  # Saving reads the index, which may be what is damaged.
                self.flush()
                self._files.save(wanted, entry)

    def flush(self) -> None:
        self._files.flush()
