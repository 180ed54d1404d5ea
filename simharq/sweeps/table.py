"""A sweep's results as one tidy table."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from simharq.running.job import Job
from simharq.theory.exact import Exact
from simharq_analysis.metrics.record import HEADLINES, Metrics
from simharq_analysis.support.rows import records
from simharq_analysis.support.sheets import Sheet, bracketed, figures

Row = dict[str, Any]
SCENARIO = "scenario"
"""In ``attrs`` of a sweep of a delay: its TOML, from which plots find the steps between points."""
_COUNTS = ("packets", "delivered", "late", "dropped", "unfinished")
_BUDGETS = {"q": "string", "q_sum": "Int64", "deadline_us": "float64", "counter_bits": "Int64"}
_ESTIMATES = [name + part for name in HEADLINES for part in ("", "_ci_low", "_ci_high")]
_SIMULATED = {
    "engine": "string",
    "interval_method": "string",
    **dict.fromkeys(("seed", *_COUNTS), "Int64"),
    **dict.fromkeys((*_ESTIMATES, "throughput_per_s"), "float64"),
}
_THEORY = dict.fromkeys((f"theory_{name}" for name in (*HEADLINES, "log10_pdp")), "float64")
_REMARKS = {"note": "string", "error": "string"}


def simulated_cells(job: Job, metrics: Metrics) -> Row:
    cells: Row = {"engine": job.engine.name, "seed": job.scenario.run.seed}
    for name in (*_COUNTS, *HEADLINES, "interval_method", "throughput_per_s"):
        cells[name] = getattr(metrics, name)
    for name in HEADLINES:
        interval = getattr(metrics, f"{name}_ci") or (None, None)
        cells[f"{name}_ci_low"], cells[f"{name}_ci_high"] = interval
    return cells


def theory_cells(exact: Exact) -> Row:
    cells = {f"theory_{name}": getattr(exact, name) for name in HEADLINES}
    return cells | {"theory_log10_pdp": None if math.isinf(exact.log10_pdp) else exact.log10_pdp}


def table_of(values: Sequence[Row], rows: Sequence[Row], theory_only: bool) -> pd.DataFrame:
    """The swept keys, which alone have a dot in their names, and then the results."""
    clusters = {"clusters": "string"} if any("clusters" in row for row in rows) else {}
    types = _BUDGETS | clusters | ({} if theory_only else _SIMULATED) | _THEORY | _REMARKS
    rows = [row | {"note": " | ".join(row.get("notes", ())) or None} for row in rows]
    swept = {key: _swept_column([point[key] for point in values]) for key in values[0]}
    results = {
        name: pd.Series([row.get(name) for row in rows], dtype=kind) for name, kind in types.items()
    }
    return pd.DataFrame(swept | results)


def swept_keys(table: pd.DataFrame) -> list[str]:
    return [name for name in table.columns if "." in name]


def label(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value_text(value):.60}" for key, value in values.items())


def value_text(value: Any) -> str:
    if isinstance(value, tuple | list):
        return bracketed([value_text(entry) for entry in value])
    return (
        "default" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
    )


def _swept_column(values: list[Any]) -> "pd.Series[Any]":
    if all(isinstance(value, int | float) for value in values):
        return pd.Series(values)
    return pd.Series([value_text(value) for value in values], dtype="string")


def brief(table: pd.DataFrame, metrics: Sequence[str], with_remarks: bool = False) -> Sheet:
    """The table for reading: some metrics, each with its interval and exact value."""
    rows = records(table)
    columns = {key: [value_text(row[key]) for row in rows] for key in swept_keys(table)}
    columns["q"] = [row["q"] or "failed" for row in rows]
    if "clusters" in table:
        columns["clusters"] = [row["clusters"] or "" for row in rows]
    for name in metrics:
        if name in table:
            columns[HEADLINES[name]] = [_estimate_text(row, name, with_remarks) for row in rows]
        if table[f"theory_{name}"].notna().any():
            columns[f"exact {HEADLINES[name]}"] = [
                figures(row[f"theory_{name}"], 4) for row in rows
            ]
    for name in _REMARKS if with_remarks else ():
        if table[name].notna().any():
            columns[name] = [row[name] or "" for row in rows]
    return Sheet("", list(columns), list(zip(*columns.values(), strict=True)))


def _estimate_text(row: Row, name: str, with_interval: bool) -> str:
    value, low, high = (row[name + part] for part in ("", "_ci_low", "_ci_high"))
    if value == 0 and high:
        return f"< {figures(high, 2)}"
    interval = f" ({figures(low, 4)} to {figures(high, 4)})" if with_interval and low else ""
    return figures(value, 4) + interval
