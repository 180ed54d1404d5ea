from pathlib import Path
from typing import Annotated

import typer

from simharq.cli import console, options


def command(
    log: Annotated[
        Path,
        typer.Argument(
            metavar="PATH",
            help="A run folder, a table of events or packets, or the output of ping.",
        ),
    ],
    deadline: options.Deadline = None,
    received: options.Received = None,
    columns: options.Columns = None,
    time_unit: options.TimeUnit = None,
    missing: options.Missing = None,
    gaps: options.Gaps = None,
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
    from simharq.running.analysis_folder import write_analysis
    from simharq_analysis.calls import metrics_of, open_for
    from simharq_analysis.log.export import write_events
    from simharq_analysis.log.reading import Reading
    from simharq_analysis.log.source import with_events
    from simharq_analysis.support.errors import collecting_warnings
    from simharq_analysis.support.files import claim

    reading = Reading(received, options.columns_of(columns), time_unit, missing, gaps)
    target = None if export_csv is None else claim(export_csv, overwrite)
    metrics = metrics_of(log, deadline, reading)
    if target is not None:
        with collecting_warnings():
            opened = with_events(open_for(log, deadline, reading))
    if out is not None:
        write_analysis(out, metrics, log.resolve().name, overwrite)
    if target is not None:
        write_events(opened, target)
    console.emit(metrics, as_json)
    if as_json and metrics.read_as:
        console.tell(f"Read: {'; '.join(metrics.read_as)}")
    for written in filter(None, (out, export_csv)):
        console.tell(f"Wrote {written}")
