from pathlib import Path
from typing import Annotated

import typer

from simharq.cli import console, options


def command(
    log: Annotated[
        Path, typer.Argument(metavar="PATH", help="A run folder, or a Parquet or CSV log.")
    ],
    deadline: options.Deadline = None,
    out: Annotated[
        Path | None, options.folder("Write the metrics and the delay profile here.")
    ] = None,
    export_csv: Annotated[
        Path | None,
        typer.Option("--export-csv", metavar="FILE", help="Write the event log as CSV."),
    ] = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Work out metrics and plots from a run folder or a log.

    \b
    Example:
      simharq analyze testbed.csv --deadline "12 us" --out results/testbed
    """
    import simharq_analysis
    from simharq.running.analysis_folder import analyze_into
    from simharq_analysis.support.files import claim

    if export_csv is not None:
        claim(export_csv, overwrite)
    if out is None:
        metrics = simharq_analysis.analyze(log, deadline)
    else:
        metrics = analyze_into(out, log, deadline, overwrite)
    if export_csv is not None:
        simharq_analysis.export_csv(log, export_csv, overwrite=overwrite)
    console.emit(metrics, as_json)
    for written in filter(None, (out, export_csv)):
        console.tell(f"Wrote {written}")
