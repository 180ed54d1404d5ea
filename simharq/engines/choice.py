"""Which engine takes a request."""

from simharq.engines.compiled.engine import BatchEngine
from simharq.engines.events.engine import SimPyEngine
from simharq.engines.interface import Engine
from simharq.engines.rare.engine import RareEngine
from simharq.scenario.coverage import Request
from simharq_analysis.support.errors import InputError

ENGINES: tuple[Engine, ...] = (BatchEngine(), SimPyEngine(), RareEngine())
"""In order of preference."""


def engine_for(request: Request, name: str, rare: bool) -> Engine:
    """The first that covers the request; if none does, the last one's refusal is raised."""
    allowed = [e for e in ENGINES if e.weighted == rare and name in ("auto", e.name)]
    if not allowed:
        raise InputError(f"--rare has a sampler of its own; leave out --engine {name}")
    engine = next((e for e in allowed if not e.coverage.problems(request)), allowed[-1])
    engine.coverage.require(request)
    return engine
