"""TOML text to tables, with advice on the slips people make when typing it."""

import re
import tomllib
from collections.abc import Callable, Iterable
from typing import Any

from simharq.scenario.problems import Problem, ScenarioError, refusal
from simharq.scenario.values import fold_key, shown

UNREADABLE = "<unreadable>"
"""Stands in for a value that is not TOML, so that the rest of the file can still be checked."""
_MOST_SLIPS = 20
_ADVICE = (
    (r"[“”‘’„]", 'use straight quotes (")'),
    (
        r"=\s*[-+]?\d+,\d",
        "write decimals with a point (0.5), 1000 without a comma, lists as [1, 2]",
    ),
    (r"[=\[,]\s*[-+]?\.\d", "put a 0 before the decimal point"),
    (r"=\s*\[?\s*([-+]?[\d.]+\s*)?[^\W\d]", 'put words and units in quotes: "slow", "50 ns"'),
    (r"\u00a0", "replace the non-breaking space by a plain one"),
)


def parse_toml(text: str) -> tuple[dict[str, Any], list[Problem]]:
    """The tables, and the lines whose values could not be read."""
    lines = text.split("\n")
    _refuse_deep_keys(lines)
    problems: list[Problem] = []
    while True:
        try:
            return tomllib.loads("\n".join(lines)), problems
        except tomllib.TOMLDecodeError as error:
            position = re.search(r"at line (\d+)", str(error))
            number = int(position[1]) if position else len(lines)
            line = lines[number - 1]
            if UNREADABLE not in line or not problems:
                problems.append(Problem(f"line {number}", _explain(line, error)))
            key = re.match(r"\s*[\w.\"-]+\s*=", line)
            if key is None or UNREADABLE in line or len(problems) >= _MOST_SLIPS:
                raise ScenarioError(problems) from None
            lines[number - 1] = f'{key[0]} "{UNREADABLE}"'
        except (RecursionError, ValueError):
            raise refusal("", "the file nests too deeply or holds an overlong number") from None


def parse_value(text: str) -> Any:
    """A value on the command line: TOML, a bare word, a list of bare words, or ``default``."""
    text = text.strip()
    if text.lower() == "default":
        return None
    try:
        if "\n" not in text:
            return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        if re.fullmatch(r"\[[^\[\]]*\]", text):
            return [parse_value(entry) for entry in text[1:-1].split(",")]
    return text


def parse_assignments(
    assignments: Iterable[str], option: str = "--set", read: Callable[[str], Any] = parse_value
) -> dict[str, Any]:
    """``section.key=value`` pairs, as given to an option."""
    changes = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not value.strip():
            raise refusal(option, f"{shown(assignment)} has no value; write section.key=value")
        if fold_key(key) in changes and option != "--set":
            raise refusal(option, f"names {fold_key(key)} twice; list its values once")
        changes[fold_key(key)] = read(value)
    return changes


def _explain(line: str, error: tomllib.TOMLDecodeError) -> str:
    cause = re.sub(r" \(at .*", "", str(error))[:200].lower()
    if "overwrite" in cause or "twice" in cause:
        return f"{line.strip()[:80]!r} is given twice; keep one"
    advice = next((advice for slip, advice in _ADVICE if re.search(slip, line[:200])), cause)
    return f"cannot read {line.strip()[:80]!r}; {advice}"


def _refuse_deep_keys(lines: list[str]) -> None:
    # tomllib takes quadratic time and memory over the parts of a dotted key.
    for number, line in enumerate(lines, 1):
        if line.count(".") > line.count(",") + 200:
            raise refusal(f"line {number}", "has more dots than any key or value needs")
