"""The manual's table of what works where. Run this module to print it."""

from collections.abc import Sequence

from simharq.engines.choice import ENGINES
from simharq.scenario.coverage import Coverage, Feature
from simharq.theory.coverage import THEORY

COVERAGES = (*(engine.coverage for engine in ENGINES), THEORY)


def what_works() -> str:
    """Markdown, with a row for all that something refuses."""
    rows = {gap.label: _labels(gap.features) for each in COVERAGES for gap in each.gaps}
    lines = [
        ["", *(coverage.title for coverage in COVERAGES)],
        ["---"] * (len(COVERAGES) + 1),
        *([label, *(_cell(each, used) for each in COVERAGES)] for label, used in rows.items()),
    ]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _labels(features: Sequence[Feature]) -> set[str]:
    return {label for feature in features for label in (feature.label, *feature.implies)}


def _cell(coverage: Coverage, used: set[str]) -> str:
    if any({feature.label for feature in gap.features} <= used for gap in coverage.gaps):
        return "no"
    return "" if used & _labels(coverage.beside_the_point) else "yes"


if __name__ == "__main__":
    print(what_works())
