"""numba's cache of compiled code, made so that no state of its files can stop or mislead a run."""

import contextlib
import functools
import hashlib
import logging
import pickle
from collections.abc import Callable
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


class KernelCache:
    """What numba asks of a cache. With no folder to write, each process compiles for itself."""

    def __init__(self, function: Callable[..., Any], fingerprint: str) -> None:
        self._cache: Any = None
        self.cache_path = None
        with contextlib.suppress(RuntimeError):
            self._cache = FunctionCache(function)
            self._cache._cache_file = _CheckedFiles(self._cache._cache_file, fingerprint)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's own method first imports all it would need to compile: a quarter of a second.
        code = self._cache and self._cache._load_overload(signature, context)
        if code is None:
            _announce(kept=self._cache is not None)
        return code

    def save_overload(self, signature: Any, code: Any) -> None:
        if self._cache:
            self._cache.save_overload(signature, code)


@functools.cache
def _announce(kept: bool) -> None:
    outlook = "it is kept for next time" if kept else "set NUMBA_CACHE_DIR to keep it"
    logging.getLogger("simharq").warning(
        "Compiling what this run needs, for a few seconds; %s.", outlook
    )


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
