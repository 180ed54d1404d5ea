"""A scenario file as it is put together, with a comment wherever one helps."""

import json
import textwrap
from collections.abc import Sequence
from typing import Any

from simharq.scenario.settings import SECTIONS
from simharq.scenario.values import printable
from simharq_analysis.support.durations import NS_PER_US, unit_for
from simharq_analysis.support.errors import warn


class Draft:
    def __init__(self) -> None:
        self.remarks: list[str] = []
        self._lines: dict[str, list[str]] = {section: [] for section in SECTIONS}

    def set(self, key: str, value: Any, comment: str = "") -> None:
        self.write(key, json.dumps(value) + f"  # {comment}" * bool(comment))

    def set_durations(self, key: str, values_ns: Sequence[int], comment: str = "") -> None:
        unit = unit_for(max(values_ns) / NS_PER_US)
        texts = [f"{unit.exactly(ns)} {unit.name.replace('µ', 'u')}" for ns in values_ns]
        self.set(key, texts if len({*texts}) > 1 else texts[0], comment)

    def write(self, key: str, text: str) -> None:
        section, name = key.split(".")
        self._lines[section].append(f"{name} = {text}")

    def remark(self, text: str) -> None:
        self.remarks.append(printable(text))

    def doubt(self, text: str) -> None:
        warn(text)
        self.remark(f"{text[0].upper()}{text[1:]}.")

    def untimed(self) -> None:
        self.doubt(
            "the log does not show the hops' delays, so [timing] has its defaults; set them "
            "before you ask for a PDV"
        )

    def text(self) -> str:
        top = [f"# {line}" for remark in self.remarks for line in textwrap.wrap(remark, 96)]
        tables = [[f"[{section}]", *lines] for section, lines in self._lines.items() if lines]
        return "\n\n".join("\n".join(lines) for lines in (top, *tables)) + "\n"
