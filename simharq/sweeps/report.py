"""A sweep as one HTML file that needs nothing else."""

import platform
from importlib import metadata, resources
from typing import Any

import jinja2
import pandas as pd

from simharq.scenario.scenario import Scenario
from simharq.sweeps.axes import DURATIONS
from simharq.sweeps.curves import unit_of
from simharq.sweeps.report_figures import figures_of
from simharq.sweeps.table import brief, swept_keys, value_text
from simharq.version import __version__
from simharq_analysis.support.durations import spelt
from simharq_analysis.support.sheets import Sheet

_MOST_ROWS, _MOST_VALUES = 5000, 8
_METRICS = ("pdv", "pdp", "p_late", "eta", "mean_delay_us")
_LEADING = ("PDV", "exact PDV", "error")
_LIBRARIES = ("simpy", "numpy", "scipy", "numba", "pandas", "matplotlib")


def report(table: pd.DataFrame, scenario: Scenario, scenario_text: str, rare: bool) -> str:
    source = resources.files(__package__).joinpath("report.html.j2").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(
        source
    )
    versions = {"simharq": __version__, "Python": platform.python_version()}
    figures, remarks = figures_of(table)
    return template.render(
        name=scenario.name,
        description=scenario.description,
        facts=_facts(table, rare),
        failed=int(table["error"].notna().sum()),
        varied={key: _values(key, table[key]) for key in swept_keys(table)},
        figures=figures,
        remarks=remarks,
        sheet=_sheet(table.head(_MOST_ROWS)),
        leading=[*swept_keys(table), *_LEADING],
        points=len(table),
        scenario=scenario_text,
        versions=versions | {name: metadata.version(name) for name in _LIBRARIES},
    )


def _facts(table: pd.DataFrame, rare: bool) -> dict[str, str]:
    def distinct(column: str) -> str:
        values: list[Any] = table[column].dropna().unique().tolist()
        return ", ".join(map(str, values[:12])) + ", …" * (len(values) > 12)

    facts = {"Points": f"{len(table):,}"}
    if "engine" not in table:
        return facts | {"Method": "exact theory only"}
    method = "importance sampling" if rare else f"simulation, engine {distinct('engine')}"
    return facts | {
        "Method": method,
        "Packets per point": distinct("packets"),
        "Seed": distinct("seed"),
    }


def _values(key: str, column: "pd.Series[Any]") -> str:
    texts = [_value(key, value) for value in column.drop_duplicates().tolist()]
    if len(texts) <= _MOST_VALUES:
        return ", ".join(texts)
    return f"{', '.join(texts[:3])}, …, {texts[-1]} ({len(texts):,} values)"


def _value(key: str, value: Any) -> str:
    return spelt(value) if key in DURATIONS and not isinstance(value, str) else value_text(value)


def _sheet(table: pd.DataFrame) -> Sheet:
    """The PDV comes right after the swept keys, and durations are in a unit that suits them."""
    keys, delays = swept_keys(table), table.filter(like="mean_delay_us")
    unit = unit_of("mean_delay_us", delays.max(axis=1))
    readable = table.assign(
        **{name: delays[name] / unit.us for name in delays.columns},
        **{key: [_value(key, value) for value in table[key].tolist()] for key in keys},
    )
    sheet = brief(readable, _METRICS, with_remarks=True)
    names = list(sheet.columns)
    order = sorted(range(len(names)), key=lambda at: names[at] not in (*keys, *_LEADING))
    return Sheet(
        "",
        [unit.label(names[at]) for at in order],
        [[row[at] for at in order] for row in sheet.rows],
    )
