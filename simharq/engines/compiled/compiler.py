"""Compiles kernels, once per installation where a cache can be written."""

import contextlib
import functools
import hashlib
import inspect
import threading
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numba
from numba.extending import register_jitable

from simharq.engines.compiled import compaction, kernel, rules
from simharq.engines.compiled.cache import healing_cache
from simharq.links import cells, decoding, elementary, fading, feedback, philox
from simharq_analysis.log import fates
from simharq_analysis.support.errors import InputError

_MODULES = (kernel, compaction, rules, cells, decoding, elementary, fading, feedback, philox, fates)
# No fastmath: results must not depend on the CPU. A kernel allocates nothing, so it can do
# without reference counting (_nrt), which costs an atomic operation per array and call.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_first_use = threading.Lock()


def compiled_kernel() -> Any:
    return compiled(kernel.simulate, _MODULES)


def compiled(entry: Callable[..., Any], modules: tuple[ModuleType, ...]) -> Any:
    """``entry`` as machine code that releases the GIL. It may call any function of ``modules``."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise InputError(
            "NUMBA_DISABLE_JIT is set, and the batch engine runs only compiled; unset it, or "
            "pass --engine simpy, which gives the same packets"
        )
    with _first_use:
        return _compile(entry, modules)


@functools.cache
def _compile(entry: Callable[..., Any], modules: tuple[ModuleType, ...]) -> Any:
    for module in modules:
        _inline_functions_of(module)
    # By itself, numba's cache misses edits in any file but the entry's own.
    sources = repr(_OPTIONS) + "".join(map(inspect.getsource, modules))
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(entry)
    with contextlib.suppress(RuntimeError):  # With no folder to write, each process compiles.
        dispatcher._cache = healing_cache(entry, hashlib.sha256(sources.encode()).hexdigest())
    return dispatcher


@functools.cache
def _inline_functions_of(module: ModuleType) -> None:
    for function in vars(module).values():
        if inspect.isfunction(function) and function.__module__ == module.__name__:
            register_jitable(forceinline=True, **_OPTIONS)(function)
