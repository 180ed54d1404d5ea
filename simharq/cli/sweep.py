from pathlib import Path
from typing import Annotated, Any

import typer

from simharq.cli import console, options

_MOST_ROWS_SHOWN = 40


def command(
    source: options.Source,
    changes: options.Changes = None,
    vary: Annotated[
        list[str] | None,
        typer.Option("--vary", metavar="KEY=VALUES", help="a,b,c or first:last:step; repeatable."),
    ] = None,
    out: Annotated[
        Path | None, options.folder("The sweep folder; by default results/NAME-sweep.")
    ] = None,
    packets: options.Packets = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    engine: options.Engine = "auto",
    rare: options.RareAsStored = None,
    theory_only: Annotated[
        bool | None,
        options.flag(
            "--theory-only/--simulate",
            "Give the exact values alone; by default, if the folder did.",
        ),
    ] = None,
    scheduler: Annotated[
        Any, options.text("--scheduler", "ADDRESS", "Run on this dask cluster.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Run a parameter study, which resumes where it stopped.

    \b
    Example:
      simharq sweep five-hop --vary network.snr_db=0:20:5 --vary timing.nack=0.05,0.8
    """
    from simharq.running.folders import default_folder
    from simharq.scenario.syntax import parse_assignments
    from simharq.sweeps.run import refuse_overridden, sweep
    from simharq.sweeps.table import brief
    from simharq_analysis.support.rows import records

    scenario = options.scenario_of(source, changes, packets=packets, seed=seed)
    axes = parse_assignments(vary or (), "--vary", read=str)
    refuse_overridden(parse_assignments(changes or ()), axes)
    out = out or default_folder(scenario.name, "sweep")
    try:
        with console.progress_bar("points") as progress:
            table = sweep(
                scenario, axes, packets=packets, seed=seed, engine=engine, rare=rare,
                theory_only=theory_only, workers=workers, scheduler=scheduler, out=out,
                progress=progress,
            )  # fmt: skip
    except (KeyboardInterrupt, OSError):
        console.tell(f"Finished points are kept in {out}; the same command resumes.")
        raise
    failed = int(table["error"].notna().sum())
    if as_json:
        counts = {name: table.attrs[name] for name in ("computed", "reused")}
        console.emit_json({**counts, "failed": failed, "rows": records(table)})
    else:
        console.show([brief(table.head(_MOST_ROWS_SHOWN), ("pdp", "pdv"))])
    console.tell(
        f"{len(table):,} points ({table.attrs['reused']:,} reused); "
        f"wrote {out / 'results.csv'} and {out / 'report.html'}"
    )
    if failed:
        raise typer.Exit(console.NOT_MET)
