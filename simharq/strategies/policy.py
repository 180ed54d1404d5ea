"""A user's function as a strategy, and its answers as data that needs no code."""

import functools
import numbers
import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NoReturn

import numpy as np

from simharq.strategies import STRATEGIES
from simharq.strategies.strategy import Arrival, Strategy
from simharq.strategies.table import reachable_states
from simharq_analysis.support.errors import InputError

Budgets = tuple[int, ...]
State = tuple[int, int, int]
"""The hop, the counter or else 0, and the copies heard."""
_SHAPE = "a policy's table has name, counter and tables, as a run folder holds them"


class Policy:
    """A strategy of your own, for ``protocol.strategy``.

    ``function`` takes an `Arrival` and gives the attempts that its node may use, from 0 to q_sum.
    It must depend on nothing but ``hop``, ``q``, ``heard`` and ``counter``. With ``counter=True``,
    packets carry the sender's budget, and every relay pays crypto.
    """

    def __init__(
        self, function: Callable[[Arrival], int], *, counter: bool = False, name: str | None = None
    ) -> None:
        if not callable(function):
            raise InputError(f"a Policy needs a function, not {type(function).__name__}")
        if not isinstance(counter, bool):
            raise InputError(f"counter: {counter!r:.60} is not True or False")
        self.name: str = getattr(function, "__name__", "policy") if name is None else name
        self.counter = counter
        if not isinstance(self.name, str) or not self.name.isprintable() or not self.name:
            raise InputError(f"name: {self.name!r:.60} is not a line of text")
        if self.name in (*STRATEGIES, "default"):
            raise InputError(f"name: {self.name!r} is taken; give the Policy another name=")
        self._function = function
        self._answers: dict[Budgets, dict[State, int]] = {}
        self._edition = 1

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"Policy({self.name}, counter={self.counter})"

    @property
    def _strategy(self) -> Strategy:
        return Strategy(
            self.name, self._budget, self.counter, only_q=self._only_q, edition=self._edition
        )

    @property
    def _only_q(self) -> tuple[Budgets, ...] | None:
        return None

    def _ask_anew(self) -> None:
        """The function may read a variable that has changed since the last call."""
        self._answers, self._edition = {}, self._edition + 1

    def _as_data(self, every_q: Iterable[Budgets]) -> "StoredPolicy":
        return StoredPolicy(self.name, self.counter, {q: self._table(q) for q in every_q})

    def _table(self, q: Budgets) -> dict[State, int]:
        return {
            (hop, counter * self.counter, copies): budget
            for hop, columns in enumerate(reachable_states(self._strategy, q), 1)
            for counter, copies, budget in zip(*(c.tolist() for c in columns), strict=True)
        }

    def _budget(self, arrival: Arrival) -> Any:
        """Of one state, or of arrays of them."""
        ask = functools.partial(self._answer, arrival.q, arrival.hop)
        counter = 0 if arrival.counter is None else arrival.counter
        if not isinstance(arrival.heard, np.ndarray):
            return ask(counter, arrival.heard)
        counters, heard = np.broadcast_arrays(counter, arrival.heard)
        states, of_entry = np.unique(counters << 32 | heard, return_inverse=True)
        answers = [ask(*divmod(state, 2**32)) for state in states.tolist()]
        return np.array(answers, np.int64)[of_entry]

    def _answer(self, q: Budgets, hop: int, counter: int, heard: int) -> int:
        if q not in self._answers and len(self._answers) >= 64:
            self._answers = {}
        known = self._answers.setdefault(q, {})
        if (hop, counter, heard) not in known:
            known[hop, counter, heard] = self._asked(_Timeless(hop, q, heard, counter or None))
        return known[hop, counter, heard]

    def _asked(self, arrival: Any) -> int:
        where = (
            f"on hop {arrival.hop} with q = {list(arrival.q)}, {arrival.heard} copies heard and "
            f"counter {arrival.counter}"
        )
        try:
            answer, again = self._function(arrival), self._function(arrival)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"the policy {self.name} raised {error!r} {where}") from error
        if not isinstance(answer, numbers.Integral | np.bool_) or not 0 <= int(answer) <= sum(
            arrival.q
        ):
            raise InputError(
                f"the policy {self.name} gave {answer!r:.60} {where}; it must be a whole number "
                f"from 0 to q_sum = {sum(arrival.q)}"
            )
        if answer != again:
            _refuse(f"gave {answer} and then {again} {where}")
        return int(answer)


class StoredPolicy(Policy):
    """A policy's answers for some q."""

    def __init__(
        self, name: str, counter: bool, tables: Mapping[Budgets, dict[State, int]]
    ) -> None:
        super().__init__(int, counter=counter, name=name)  # type: ignore[arg-type]  # It is never called.
        self._answers = dict(sorted(tables.items()))

    def _ask_anew(self) -> None:
        """Its answers are all that it has."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StoredPolicy) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.name, self._only_q))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "StoredPolicy":
        try:
            tables = {
                tuple(map(operator.index, table["q"])): dict(map(_read_row, table["budgets"]))
                for table in data["tables"]
            }
            policy = cls(data["name"], data["counter"], tables)
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(_SHAPE) from None
        if set(data) != {"name", "counter", "tables"} or not tables:
            raise InputError(_SHAPE)
        if any(not 0 <= b <= sum(q) for q, table in tables.items() for b in table.values()):
            raise InputError("a policy's budgets must be from 0 to q_sum")
        return policy

    def to_dict(self) -> dict[str, Any]:
        tables = [
            {
                "q": list(q),
                "budgets": [_ROW.format(*state, b) for state, b in sorted(table.items())],
            }
            for q, table in self._answers.items()
        ]
        return {"name": self.name, "counter": self.counter, "tables": tables}

    @property
    def _only_q(self) -> tuple[Budgets, ...]:
        return tuple(self._answers)

    def _answer(self, q: Budgets, hop: int, counter: int, heard: int) -> int:
        if (budget := self._answers.get(q, {}).get((hop, counter, heard))) is None:
            stored = ", ".join(str(list(known)) for known in self._only_q[:5])
            raise InputError(
                f"the stored policy {self.name} has no budget for q = {list(q)} on hop {hop}; it "
                f"holds q = {stored}, and another q needs its function again, in simharq.Policy"
            )
        return budget


_ROW = "hop {}, counter {}, heard {}: {}"


def _read_row(text: str) -> tuple[State, int]:
    hop, counter, heard, budget = (
        int(word.strip(",:")) for word in text.split() if word[0].isdigit()
    )
    return (hop, counter, heard), budget


class _Timeless:
    """An `Arrival` without what sets one packet apart from another."""

    def __init__(self, hop: int, q: Budgets, heard: int, counter: int | None) -> None:
        self.hop, self.q, self.heard, self.counter = hop, q, heard, counter

    @property
    def packet(self) -> int:
        _refuse("asks for the packet's number")

    @property
    def age_ns(self) -> int:
        _refuse("asks for the packet's age")


def _refuse(what: str) -> NoReturn:
    raise InputError(
        f"the policy {what}, but a Policy depends on hop, q, heard and counter alone; "
        "pass such a function as budget= to simharq.run, which simulates it in SimPy"
    )
