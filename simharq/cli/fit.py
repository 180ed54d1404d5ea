from pathlib import Path
from typing import Annotated

import typer

from simharq.cli import console, options


def command(
    log: Annotated[
        Path, typer.Argument(metavar="PATH", help="A log of events, or with a row for each copy.")
    ],
    deadline: options.Deadline = None,
    received: options.Received = None,
    columns: options.Columns = None,
    time_unit: options.TimeUnit = None,
    missing: options.Missing = None,
    gaps: options.Gaps = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="Write the scenario here.")
    ] = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Make a scenario from a log that shows attempts: each hop's outage, budget and delays.

    \b
    Example:
      simharq fit RxPacketTrace.txt --column attempt=rv --column failed=corrupt --out mine.toml
    """
    from simharq.fitting.fit import fit
    from simharq_analysis.support.files import claim, write_text

    target = None if out is None else claim(out, overwrite)
    fitted = fit(
        log,
        deadline,
        received=received,
        columns=options.columns_of(columns),
        time_unit=time_unit,
        missing=missing,
        gaps=gaps,
    )
    if target is not None:
        write_text(target, fitted.to_toml())
    console.emit(fitted, as_json)
    if target is not None:
        console.tell(f"Wrote {out}")
