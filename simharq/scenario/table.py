"""The base of every table in a scenario: frozen, forgiving of case, strict about keys."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from simharq.scenario.problems import Problem, ScenarioError, nearest
from simharq.scenario.values import fold_key, shown


def read_by(reader: Callable[[Any], Any]) -> BeforeValidator:
    return BeforeValidator(reader)


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="ignore", populate_by_name=True)

    heading: ClassVar[str] = ""

    def __init__(self, /, **values: Any) -> None:
        given, problems = self._known(values)
        try:
            super().__init__(**given)
        except ValidationError as error:
            problems += [problem for entry in error.errors() for problem in self._explain(entry)]
        if problems:
            raise ScenarioError(problems)

    @classmethod
    def key_names(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def _dotted(cls, name: str) -> str:
        return f"{cls.heading}.{name}" if cls.heading else name

    @classmethod
    def _known(cls, values: Mapping[str, Any]) -> tuple[dict[str, Any], list[Problem]]:
        given, problems = {}, []
        for spelling, value in values.items():
            name = fold_key(spelling)
            if name not in cls.model_fields and name not in cls.key_names():
                problems.append(unknown_key(cls._dotted(name)))
            elif name in given:
                problems.append(Problem(cls._dotted(name), "is given twice; keep one"))
            elif value is not None:
                given[name] = value
        return given, problems

    @classmethod
    def _explain(cls, entry: Mapping[str, Any]) -> Iterator[Problem]:
        name, *position = entry["loc"]
        key, cause = cls._dotted(name), entry.get("ctx", {}).get("error")
        if isinstance(cause, ScenarioError):
            place = f"{name}[{position[0] + 1}]" if position else name
            for inner in cause.problems:
                yield Problem(inner.key.replace(name, place, 1), inner.message)
        elif cause is not None:
            yield Problem(key, str(cause))
        elif entry["type"] == "missing":
            yield Problem(key, "is missing; it has no default, so add it")
        else:
            brackets = f"[[{name}]]" if position else f"[{name}]"
            yield Problem(key, f"{shown(entry['input'])} is not a table; write {brackets}")


def unknown_key(key: str) -> Problem:
    """Suggests the nearest key, first under the same heading and then under any other."""
    heading, _, name = key.rpartition(".")
    tables = {table.heading: table for table in Table.__subclasses__()}
    if heading in ("script", "expect") and name in tables[heading].key_names():
        return Problem(key, "is in a list of entries; edit the file, or set the whole list")
    everywhere = {
        known: table._dotted(known)
        for table in reversed(tables.values())
        for known in table.key_names()
    }
    if heading not in tables:
        guess = nearest(heading, tables)
        meant = f"{guess}.{name}" if guess else everywhere.get(name)
    elif name in everywhere:
        meant = everywhere[name]
    elif guess := nearest(name, tables[heading].key_names()):
        meant = tables[heading]._dotted(guess)
    else:
        meant = everywhere.get(nearest(name, everywhere) or "")
    known_here = ", ".join(tables.get(heading, tables[""]).key_names())
    advice = f"did you mean {meant}?" if meant else f"the keys here are {known_here}"
    return Problem(
        key if key.isprintable() and len(key) < 80 else shown(key), f"unknown key; {advice}"
    )
