"""Reading the arguments that the calls share."""

from collections.abc import Callable
from typing import Any, TypeVar

from simharq.scenario.files import ScenarioLike, load
from simharq.scenario.scenario import Scenario
from simharq.scenario.values import Reader, whole
from simharq_analysis.errors import InputError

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


def load_to_run(scenario: ScenarioLike, packets: Any, seed: Any) -> Scenario:
    return load(scenario, run_changes(packets, seed))
