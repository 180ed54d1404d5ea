"""Running a sweep."""

import contextlib
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import pandas as pd

from simharq.scenario.files import ScenarioLike, load
from simharq.scenario.scenario import Scenario
from simharq.study import pools
from simharq.study.arguments import Progress, run_changes, worker_count
from simharq.study.folders import owning, staged
from simharq.study.job import Engine
from simharq.study.sweep import cluster
from simharq.study.sweep.axes import axes_of
from simharq.study.sweep.points import Point, points_of
from simharq.study.sweep.schedule import Schedule
from simharq.study.sweep.store import POINTS, Store
from simharq.study.sweep.table import Row, label, table_of
from simharq_analysis.errors import InputError, warn
from simharq_analysis.files import PathLike, write_csv

_FILES = ("sweep.toml", "report.html", "results.parquet", "results.csv")
_MOST_POINTS_FOR_THREADS = 300
_MOST_REMARKS = 5


def sweep(
    scenario: ScenarioLike,
    vary: Mapping[str, Any] | None = None,
    *,
    packets: int | None = None,
    seed: int | None = None,
    engine: Engine = "auto",
    rare: bool = False,
    theory_only: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """A row for each combination of the values in ``vary`` and in the scenario's ``[sweep]``.

    ``vary`` maps keys to lists, or to text such as ``"0:1:0.1"``. With ``out``, each point is
    stored as it finishes, the same call resumes, and the table and a report are written.
    ``workers`` defaults to all local cores; ``scheduler`` is a dask address or client instead.
    A point that fails is warned of, and has its cause in the column ``error``.
    """
    changes = run_changes(packets, seed)
    loaded = load(scenario, changes)
    axes = axes_of(loaded, vary or {})
    refuse_overridden(changes, axes)
    if theory_only and (changes or rare or engine != "auto"):
        raise InputError(
            "--theory-only simulates nothing; leave out packets, seed, engine and rare"
        )
    if scheduler is not None and workers is not None:
        raise InputError("--workers counts local cores; leave it out with --scheduler")
    cores = pools.local_cores() if workers is None else worker_count(workers)
    points = points_of(loaded, axes, engine, rare, theory_only)
    if loaded.expect:
        warn("[[expect]] is left aside: `simharq run` checks it")
    keys = [point.key for point in points]

    with contextlib.nullcontext() if out is None else owning(out) as folder:
        if folder and not (folder / POINTS).is_dir():
            for name in (name for name in _FILES if (folder / name).exists()):
                raise InputError(
                    f"{folder} holds a {name} that no sweep wrote; choose another --out"
                )
        store = Store(folder)
        missing = {
            key: point for key, point in zip(keys, points, strict=True) if not store.recall(key)
        }
        reused = len(store.rows)
        _compute(missing, store, cores, scheduler, progress or (lambda done, total: None))
        rows = [store.rows[key] for key in keys]
        table = table_of([point.values for point in points], rows, theory_only)
        if folder:
            _publish(folder, table, loaded, axes, rare)
    _remark(points, rows)
    table.attrs = {"computed": len(missing), "reused": reused}
    return table


def refuse_overridden(changes: Mapping[str, Any], varied: Mapping[str, Any]) -> None:
    for key in changes.keys() & varied.keys():
        raise InputError(f"{key} is both set and varied; keep one")


def _compute(
    points: Mapping[str, Point], store: Store, cores: int, scheduler: Any, progress: Progress
) -> None:
    if not points:
        return
    total = len(store.rows) + len(points)
    progress(len(store.rows), total)
    in_flight = 2 * cores if scheduler is None else cluster.IN_FLIGHT
    with _local(points, cores) if scheduler is None else cluster.cluster(scheduler) as pool:
        for key, row in Schedule(pool, points, in_flight).rows():
            store.keep(key, row)
            progress(len(store.rows), total)


def _local(points: Mapping[str, Point], cores: int) -> contextlib.AbstractContextManager[Executor]:
    """Processes take a second to start, but they share no GIL, and Ctrl-C can end them."""
    in_python = any(point.job.engine == "simpy" or point.job.rare for point in points.values())
    if in_python or (cores > 1 and len(points) > _MOST_POINTS_FOR_THREADS):
        return pools.processes(cores)
    return pools.threads(cores)


def _publish(
    folder: Path, table: pd.DataFrame, scenario: Scenario, axes: Mapping[str, Any], rare: bool
) -> None:
    from simharq.study.sweep.report import report

    swept = {key: ["default" if value is None else value for value in axes[key]] for key in axes}
    text = scenario.updated({"sweep": swept}).to_toml()
    # The points stay, so the table of an earlier sweep here can be had again at no cost.
    with staged(folder, _FILES, overwrite=True) as stage:
        (stage / "sweep.toml").write_text(text, encoding="utf-8")
        (stage / "report.html").write_text(report(table, scenario, text, rare), encoding="utf-8")
        table.to_parquet(stage / "results.parquet", index=False)
        write_csv(table, stage / "results.csv")


def _remark(points: Sequence[Point], rows: Sequence[Row]) -> None:
    notes = Counter(note for row in rows for note in row.get("notes", ()))
    for note, count in notes.most_common(_MOST_REMARKS):
        warn(f"at {count:,} of {len(rows):,} points: {note}")
    if len(notes) > _MOST_REMARKS:
        warn("more remarks are in the column note")
    failed = [(point, row) for point, row in zip(points, rows, strict=True) if "error" in row]
    for point, row in failed[:_MOST_REMARKS]:
        warn(f"the point {label(point.values)} failed: {row['error']}")
    if failed:
        warn(f"{len(failed):,} of {len(rows):,} points failed; see the column error")
