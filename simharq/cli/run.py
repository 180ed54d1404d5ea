from pathlib import Path
from typing import Annotated, Any

import typer

from simharq.cli import console, options


def command(
    source: options.Source,
    changes: options.Changes = None,
    packets: options.Packets = None,
    seed: options.Seed = None,
    workers: options.Workers = 1,
    engine: options.Engine = "auto",
    record: Annotated[
        Any, options.text("--record", "summary|packets|events", "What the run folder keeps.")
    ] = "summary",
    out: Annotated[
        Path | None, options.folder("The run folder; with --record, a new one under results/.")
    ] = None,
    overwrite: options.Overwrite = False,
    rare: options.RareAsStored = None,
    precision: Annotated[
        Any,
        options.text(
            "--precision",
            "X",
            "Stop at this relative standard error of PDP and PDV, or at --packets.",
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Simulate, and show the metrics beside the exact values.

    \b
    Example:
      simharq run five-hop --set network.snr_db=10 --packets 1e6
    """
    scenario = options.scenario_of(source, changes, packets=packets, seed=seed)
    from simharq.running.folders import fresh_folder
    from simharq.running.result import Interrupted
    from simharq.running.run import run

    if out is None and record.strip().lower() != "summary":
        out = fresh_folder(scenario.name)
    try:
        with console.progress_bar("packets") as progress:
            result = run(
                scenario, engine=engine, record=record, workers=workers, rare=rare,
                precision=precision, out=out, overwrite=overwrite, progress=progress,
            )  # fmt: skip
    except Interrupted as stop:
        result = stop.result
    console.emit(result, as_json)
    for miss in result.unmet_expectations if as_json else ():
        console.tell(f"unmet: {miss}")
    if out is not None:
        console.tell(f"Wrote {out}")
    if result.interrupted:
        raise KeyboardInterrupt
    if result.unmet_expectations or result.precision_met is False:
        raise typer.Exit(console.NOT_MET)
