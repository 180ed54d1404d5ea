"""Compiles each kernel when it is first used, once per installation if a cache can be written."""

import functools
import hashlib
import inspect
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from numba.extending import overload_method, register_jitable

from simharq.engines.compiled.cache import KernelCache
from simharq_analysis.support.errors import InputError

# No fastmath: results must not depend on the CPU. A kernel allocates nothing, so it can do
# without reference counting (_nrt), which costs an atomic operation per array and call.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_INLINED = {"forceinline": True, **_OPTIONS}
_CALLABLE = (
    *("simharq.engines.compiled.", "simharq.engines.rules", "simharq.links."),
    *("simharq_analysis.log.fates", "simharq_analysis.counting.rounding"),
)
"""The modules whose functions a kernel may call, if its own module imports from them."""
_LINKS = Path(__file__).parents[2] / "links"
_first_use = threading.Lock()


@functools.cache
def compiled(kernel: Callable[..., Any], *modules: ModuleType) -> Any:
    """``kernel`` as machine code that releases the GIL. It may also call into ``modules``."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise InputError(
            "NUMBA_DISABLE_JIT is set, and the batch engine runs only compiled; unset it, or "
            "pass --engine simpy, which gives the same packets"
        )
    with _first_use:
        return _compile(kernel, modules)


@functools.cache
def _compile(kernel: Callable[..., Any], extra: tuple[ModuleType, ...]) -> Any:
    modules = [*_reached_from(sys.modules[kernel.__module__]), *extra]
    for module in modules:
        _inline_functions_of(module)
    # By itself, numba's cache misses edits in any file but the kernel's own.
    files = sorted({*map(Path, map(inspect.getfile, modules)), *_LINKS.glob("**/*.py")})
    sources = repr(_OPTIONS).encode() + b"".join(file.read_bytes() for file in files)
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(kernel)
    dispatcher._cache = KernelCache(kernel, hashlib.sha256(sources).hexdigest())
    return dispatcher


def _reached_from(start: ModuleType) -> list[ModuleType]:
    modules = [start]
    for module in modules:
        homes = {getattr(value, "__module__", None) or "" for value in vars(module).values()}
        reached = (sys.modules[name] for name in sorted(homes) if name.startswith(_CALLABLE))
        modules += [other for other in reached if other not in modules]
    return modules


@functools.cache
def _inline_functions_of(module: ModuleType) -> None:
    for function in vars(module).values():
        if inspect.isfunction(function) and function.__module__ == module.__name__:
            register_jitable(**_INLINED)(function)


def _own(decoder: Any, method: str) -> Any:
    """Lets a kernel call a decoder's own method, whatever its kind."""
    for module in _reached_from(sys.modules[decoder.instance_class.__module__]):
        _inline_functions_of(module)
    return getattr(decoder.instance_class, method)


_LOOSE: dict[str, Any] = {"jit_options": _INLINED, "strict": False}
overload_method(numba.types.BaseNamedTuple, "measure", **_LOOSE)(
    lambda self, combining, before, copy, snr: _own(self, "measure")
)
overload_method(numba.types.BaseNamedTuple, "margin", **_LOOSE)(
    lambda self, snr, measure, noise: _own(self, "margin")
)
