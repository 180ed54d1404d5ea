"""How an engine, or theory, says what it cannot cover. Refusals and the manual come from this."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from simharq.scenario.chain import Chain
from simharq.scenario.problems import Problem, ScenarioError
from simharq.scenario.sections import Expectation, Rule


class Request(NamedTuple):
    """A chain, and what is asked of it."""

    chain: Chain
    script: Sequence[Rule] = ()
    expect: Sequence[Expectation] = ()
    record: str = "summary"
    hooks: tuple[str, ...] = ()
    workers: int = 1
    precision: float | None = None


class Feature(NamedTuple):
    key: str
    """The key or option that brings it in."""
    label: str
    used: Callable[[Request], object]
    implies: tuple[str, ...] = ()
    """The labels of wider features."""


class Gap(NamedTuple):
    """Features that are not covered together. The first one's key is named."""

    features: Sequence[Feature]
    remedy: str = ""
    """In place of the usual one. Never to remove a key: that answers another question."""

    @property
    def label(self) -> str:
        first, *others = (feature.label for feature in self.features)
        return f"{first} with {' and '.join(others)}" if others else first


class Coverage(NamedTuple):
    title: str
    remedy: str
    gaps: Sequence[Gap]
    beside_the_point: Sequence[Feature] = ()
    """What it is never asked."""

    def problems(self, request: Request) -> list[Problem]:
        return [
            Problem(gap.features[0].key, self._refusal(gap))
            for gap in self.gaps
            if all(feature.used(request) for feature in gap.features)
        ]

    def require(self, request: Request) -> None:
        if problems := self.problems(request):
            raise ScenarioError(problems)

    def _refusal(self, gap: Gap) -> str:
        others = "".join(f" ({feature.key})" for feature in gap.features[1:])
        return f"{self.title} does not cover {gap.label}{others}; {gap.remedy or self.remedy}"


def each(*features: Feature, remedy: str = "") -> list[Gap]:
    return [Gap([feature], remedy) for feature in features]
