"""Mistakes in a scenario, each tied to its key."""

import difflib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from simharq_analysis.support.errors import InputError


class Problem(NamedTuple):
    key: str
    message: str

    def __str__(self) -> str:
        return f"{self.key}: {self.message}" if self.key else self.message


Problems = Iterator[Problem]


class ScenarioError(InputError):
    """A scenario that cannot be used as asked; the message lists every mistake by key."""

    _MOST_SHOWN = 40

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        lines = [f"  {problem}" for problem in self.problems[: self._MOST_SHOWN]]
        if len(self.problems) > self._MOST_SHOWN:
            lines.append(f"  and {len(self.problems) - self._MOST_SHOWN} more")
        return "\n".join([f"{len(self.problems)} problems in the scenario:", *lines])


def refusal(key: str, message: str) -> ScenarioError:
    """The error for one key that cannot be used as asked."""
    return ScenarioError([Problem(key, message)])


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word of which this one is a slip of the fingers, if any."""
    alike = [entry for entry in known if abs(len(entry) - len(word)) <= 2]
    if not alike:
        return None
    close = difflib.get_close_matches(word, alike, n=1, cutoff=0.8)
    # Two swapped letters cost a short word more than that cutoff allows.
    swaps = (word[:at] + word[at + 1] + word[at] + word[at + 2 :] for at in range(len(word) - 1))
    return close[0] if close else next((swap for swap in swaps if swap in alike), None)
