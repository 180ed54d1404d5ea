"""Running a sweep."""

import contextlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from simharq.resolving.arguments import (
    Progress,
    argument,
    load_to_run,
    rare_as_stored,
    run_changes,
    worker_count,
)
from simharq.resolving.ineffective import NO_COUNTER
from simharq.running import pools
from simharq.running.folders import owning, staged
from simharq.running.job import EngineName
from simharq.scenario.files import ScenarioLike
from simharq.scenario.origin import SWEEP_SCENARIO, Origin
from simharq.scenario.scenario import Scenario
from simharq.scenario.values import choice
from simharq.strategies.policy import Policy
from simharq.sweeps.axes import DELAYS, Axes, axes_of
from simharq.sweeps.cluster import cluster
from simharq.sweeps.points import Point, points_of
from simharq.sweeps.schedule import Schedule, Workers
from simharq.sweeps.store import POINTS, Store
from simharq.sweeps.table import SCENARIO, Row, label, table_of
from simharq_analysis.support.errors import InputError, warn
from simharq_analysis.support.files import PathLike, write_csv

_FILES = (SWEEP_SCENARIO, "report.html", "results.parquet", "results.csv")
_MOST_POINTS_FOR_THREADS = 300
_MOST_REMARKS = 5
_STRATEGY = "protocol.strategy"


def sweep(
    scenario: ScenarioLike,
    vary: Mapping[str, Any] | None = None,
    *,
    packets: int | None = None,
    seed: int | None = None,
    engine: EngineName = "auto",
    rare: bool | None = None,
    theory_only: bool | None = None,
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
    By default, ``rare`` and ``theory_only`` are as in the folder that the scenario comes from.
    """
    changes = run_changes(packets, seed)
    loaded = load_to_run(scenario, packets, seed)
    axes = axes_of(loaded, vary or {})
    refuse_overridden(changes, axes)
    chosen = argument("engine", choice(EngineName), engine)
    simulates = bool(changes or rare or chosen != "auto")
    exact_only = (
        loaded._origin.theory_only and not simulates if theory_only is None else theory_only
    )
    if exact_only and simulates:
        raise InputError(
            "--theory-only simulates nothing; leave out packets, seed, engine and rare"
        )
    if scheduler is not None and workers is not None:
        raise InputError("--workers counts local cores; leave it out with --scheduler")
    cores = pools.local_cores() if workers is None else worker_count(workers)
    points = rare_as_stored(
        loaded,
        False if exact_only else rare,
        lambda rare: points_of(loaded, axes, chosen, rare, exact_only),
    )
    if loaded.expect:
        warn("[[expect]] is left aside: `simharq run` checks it")

    with contextlib.nullcontext() if out is None else owning(out) as folder:
        if folder and not (folder / POINTS).is_dir():
            for name in (name for name in _FILES if (folder / name).exists()):
                raise InputError(
                    f"{folder} holds a {name} that no sweep wrote; choose another --out"
                )
        store = Store(folder)
        missing = {point.key: point for point in points if not store.recall(point)}
        reused = len(store.rows)
        for reason, count in Counter(store.outdated.values()).items():
            warn(f"recomputing {count:,} stored point{'s' * (count > 1)}: {reason}")
        _compute(missing, store, cores, scheduler, progress or (lambda done, total: None))
        rows = [store.rows[point.key] for point in points]
        table = table_of([point.values for point in points], rows, exact_only)
        if DELAYS & axes.keys() and table["theory_pdv"].notna().any():
            table.attrs[SCENARIO] = _as_swept(loaded, axes, points).to_toml()
        if folder:
            _publish(folder, table, _as_swept(loaded, axes, points))
    _remark(points, rows)
    table.attrs |= {"computed": len(missing), "reused": reused}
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
    with _local(points, cores) if scheduler is None else cluster(scheduler) as workers:
        for key, row in Schedule(workers, points).rows():
            store.keep(key, row)
            progress(len(store.rows), total)


@contextlib.contextmanager
def _local(points: Mapping[str, Point], cores: int) -> Iterator[Workers]:
    """Processes take a second to start, but they share no GIL, and Ctrl-C can end them."""
    in_python = any(point.job.engine.in_python for point in points.values())
    many = cores > 1 and len(points) > _MOST_POINTS_FOR_THREADS
    with (pools.processes if in_python or many else pools.threads)(cores) as pool:
        yield Workers(pool, in_flight=2 * cores)


def _as_swept(scenario: Scenario, axes: Axes, points: Sequence[Point]) -> Scenario:
    """The scenario that gives this sweep again, with its values as they were read."""
    swept, span = {}, len(points)
    for key, given in axes.items():
        step = span // len(given)
        values = [point.values[key] for point in points[:span:step]]
        swept[key], span = ["default" if value is None else value for value in values], step
    strategy = scenario.protocol.strategy
    if _STRATEGY in swept:
        swept[_STRATEGY] = [_as_stored(value, points) for value in swept[_STRATEGY]]
        own = strategy if isinstance(strategy, str) else None
    else:
        own = _as_stored(strategy, points)
    origin = Origin(rare=points[0].job.engine.weighted, theory_only=points[0].theory_only)
    return (
        scenario.updated({"sweep": None, _STRATEGY: own})
        .updated({"sweep": swept})
        ._with_origin(origin)
    )


def _as_stored(strategy: Any, points: Sequence[Point]) -> Any:
    """A policy is written as its tables for the q that its points had."""
    if not isinstance(strategy, Policy):
        return strategy
    protocols = (point.job.scenario.protocol for point in points)
    return strategy._as_data(
        {tuple(map(int, p.q)) for p in protocols if str(p.strategy) == strategy.name}
    )


def _publish(folder: Path, table: pd.DataFrame, scenario: Scenario) -> None:
    from simharq.sweeps.report import report

    text = scenario.to_toml()
    # The points stay, so the table of an earlier sweep here can be had again at no cost.
    with staged(folder, _FILES, overwrite=True) as stage:
        (stage / SWEEP_SCENARIO).write_text(text, encoding="utf-8")
        (stage / "report.html").write_text(
            report(table, scenario, text, scenario._origin.rare), encoding="utf-8"
        )
        # Given a path, Arrow would take a relative one with a colon for a URI.
        (stage / "results.parquet").write_bytes(table.to_parquet(index=False))
        write_csv(table, stage / "results.csv")


def _remark(points: Sequence[Point], rows: Sequence[Row]) -> None:
    notes = Counter(note for row in rows for note in row.get("notes", ()))
    # To compare strategies over crypto is to have some points that pay none.
    if any(point.job.chain.has_counter for point in points):
        notes = Counter({note: count for note, count in notes.items() if NO_COUNTER not in note})
    for note, count in notes.most_common(_MOST_REMARKS):
        warn(f"at {count:,} of {len(rows):,} points: {note}")
    if len(notes) > _MOST_REMARKS:
        warn("more remarks are in the column note")
    failed = [(point, row) for point, row in zip(points, rows, strict=True) if "error" in row]
    for point, row in failed[:_MOST_REMARKS]:
        warn(f"the point {label(point.values)} failed: {row['error']}")
    if failed:
        warn(f"{len(failed):,} of {len(rows):,} points failed; see the column error")
