"""Compiles the kernel, once per installation where a cache can be written."""

import functools
import hashlib
import inspect
import threading
from typing import Any

import numba
from numba.extending import register_jitable

from simharq.batch import compaction, kernel, rules
from simharq.channel import cells, decoding, elementary, fading, feedback, philox
from simharq_analysis import fates

_MODULES = (kernel, compaction, rules, cells, decoding, elementary, fading, feedback, philox, fates)
# No fastmath: results must not depend on the CPU. The kernel allocates nothing, so it can do
# without reference counting (_nrt), which costs an atomic operation per array and call.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_first_use = threading.Lock()


def compiled_kernel() -> Any:
    with _first_use:
        return _compile()


@functools.cache
def _compile() -> Any:
    for module in _MODULES:
        for function in vars(module).values():
            if inspect.isfunction(function) and function.__module__ == module.__name__:
                register_jitable(forceinline=True, **_OPTIONS)(function)
    # numba's cache misses edits in other files, but it does key on a closure's contents.
    sources = "".join(inspect.getsource(module) for module in _MODULES)
    fingerprint = int(hashlib.sha256(sources.encode()).hexdigest()[:8], 16)

    def entry(model: Any, start: int, stop: int, block: Any, lanes: Any, counts: Any) -> int:
        return kernel.simulate(model, start, stop, block, lanes, counts) + 0 * fingerprint

    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(entry)
    except RuntimeError:  # No folder can be written, so every process compiles for itself.
        return numba.njit(nogil=True, **_OPTIONS)(entry)
