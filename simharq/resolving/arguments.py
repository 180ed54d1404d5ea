"""Reading the arguments that the calls share."""

from collections.abc import Callable, Collection
from typing import Any, TypeVar

from simharq.scenario.files import ScenarioLike, load
from simharq.scenario.scenario import Scenario
from simharq.scenario.values import Reader, whole
from simharq_analysis.support.errors import InputError, warn

T = TypeVar("T")
Progress = Callable[[int, int], None]
"""Is told how much is done, and of how much."""
MOST_WORKERS = 1024


def argument(name: str, read: Reader[T], value: Any) -> T:
    try:
        return read(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def worker_count(workers: Any) -> int:
    return argument("workers", whole(1, MOST_WORKERS), workers)


def run_changes(packets: Any, seed: Any) -> dict[str, Any]:
    given = {"run.packets": packets, "run.seed": seed}
    return {key: value for key, value in given.items() if value is not None}


def load_to_run(
    scenario: ScenarioLike, packets: Any, seed: Any, hooks: Collection[str] = ()
) -> Scenario:
    loaded = load(scenario, run_changes(packets, seed))
    loaded._origin.require_hooks(hooks)
    return loaded


def rare_as_stored(scenario: Scenario, rare: bool | None, prepare: Callable[[bool], T]) -> T:
    """``prepare(rare)``. By default, ``rare`` is as in the result that the scenario comes from."""
    if rare is not None or not scenario._origin.rare:
        return prepare(bool(rare))
    try:
        return prepare(True)
    except InputError:
        plain = prepare(False)
    warn("this scenario ran with --rare, which cannot do what is asked here; simulating without it")
    return plain
