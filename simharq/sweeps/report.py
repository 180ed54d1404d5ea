"""A sweep as one HTML file that needs nothing else."""

import base64
import platform
from collections.abc import Iterator
from importlib import metadata, resources
from typing import Any, get_args

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from simharq.scenario.scenario import Scenario
from simharq.sweeps.curves import METRIC_LABELS
from simharq.sweeps.plots import Metric, plot_sweep
from simharq.sweeps.strategy_map import map_keys, plot_strategy_map
from simharq.sweeps.table import brief, swept_keys
from simharq.version import __version__
from simharq_analysis.pictures.style import render

_MOST_ROWS = 5000
_LIBRARIES = ("simpy", "numpy", "scipy", "numba", "pandas", "matplotlib")


def report(table: pd.DataFrame, scenario: Scenario, scenario_text: str, rare: bool) -> str:
    source = resources.files(__package__).joinpath("report.html.j2").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(
        source
    )
    versions = {"simharq": __version__, "Python": platform.python_version()}
    return template.render(
        name=scenario.name,
        description=scenario.description,
        facts=_facts(table, rare),
        failed=int(table["error"].notna().sum()),
        figures=[
            (words, base64.b64encode(render(figure, "svg")).decode())
            for words, figure in _figures(table)
        ],
        sheet=brief(table.head(_MOST_ROWS), get_args(Metric), with_remarks=True),
        points=len(table),
        scenario=scenario_text,
        versions=versions | {name: metadata.version(name) for name in _LIBRARIES},
    )


def _facts(table: pd.DataFrame, rare: bool) -> dict[str, str]:
    def distinct(column: str) -> str:
        values: list[Any] = table[column].dropna().unique().tolist()
        return ", ".join(map(str, values[:12])) + ", …" * (len(values) > 12)

    facts = {"Points": f"{len(table):,}", "Swept": ", ".join(swept_keys(table))}
    if "engine" not in table:
        return facts | {"Method": "exact theory only"}
    method = "importance sampling" if rare else f"simulation, engine {distinct('engine')}"
    return facts | {
        "Method": method,
        "Packets per point": distinct("packets"),
        "Seed": distinct("seed"),
    }


def _figures(table: pd.DataFrame) -> Iterator[tuple[str, Figure]]:
    # Two values a side would paint far more ground than was looked at.
    if min((table[key].nunique() for key in map_keys(table)), default=0) > 2:
        yield "The strategy with the lowest PDV", plot_strategy_map(table)
    for metric in ("pdv", "pdp", "eta", "mean_delay_us"):
        if table.filter([metric, f"theory_{metric}"]).notna().to_numpy().any():
            yield METRIC_LABELS[metric], plot_sweep(table, metric)
