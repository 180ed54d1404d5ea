"""The base of every table in a scenario: frozen, forgiving of case, strict about keys."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer, ValidationError

from simharq.scenario.problems import Problem, ScenarioError, nearest
from simharq.scenario.values import fold_key, shown
from simharq.scenario.vocabulary import advice_on_key

_LISTS = ("script", "expect")


def read_by(reader: Callable[[Any], Any]) -> BeforeValidator:
    return BeforeValidator(reader)


AS_IT_IS = PlainSerializer(lambda value: value, Any)
"""For values that are objects until a file is written."""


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
    heading, _, name = key.rpartition(".")
    tables = {table.heading: table for table in Table.__subclasses__()}
    if heading in _LISTS and name in tables[heading].key_names():
        return Problem(key, "is in a list of entries; edit the file, or set the whole list")
    if heading not in tables:
        heading = nearest(heading, tables) or ""
    return Problem(
        key if key.isprintable() and len(key) < 80 else shown(key),
        f"unknown key; {_advice(tables[heading], name, tables.values())}",
    )


def _advice(here: type[Table], name: str, tables: Iterable[type[Table]]) -> str:
    """What the field means by the word; else a key that is close; else the keys to choose from."""
    local = {known: here._dotted(known) for known in here.key_names()}
    # The keys of a script or an expectation are no settings, however alike they look.
    settings = {
        known: table._dotted(known)
        for table in tables
        if table.heading not in _LISTS
        for known in table.key_names()
    }
    if here.heading in _LISTS:
        settings = {name: settings[name]} if name in settings else {}
    elif name not in local and (advice := advice_on_key(here.heading, name, settings)):
        return advice
    meant = [local.get(nearest(name, local) or ""), settings.get(name)]
    if not any(meant):
        meant = [settings.get(nearest(name, settings) or "")]
    if any(meant):
        return f"did you mean {' or '.join(dict.fromkeys(filter(None, meant)))}?"
    return f"the keys here are {', '.join(local)}"
