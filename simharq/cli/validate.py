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
    rare: options.Rare = False,
    against: Annotated[
        Any,
        options.text(
            "--against", "SCENARIO", "Take the theory from this one; --set leaves it as it is."
        ),
    ] = None,
    log: Annotated[
        Any, options.text("--log", "PATH", "Test this log or run folder; simulate nothing.")
    ] = None,
    deadline: options.Deadline = None,
    received: options.Received = None,
    columns: options.Columns = None,
    time_unit: options.TimeUnit = None,
    missing: options.Missing = None,
    gaps: options.Gaps = None,
    as_json: options.Json = False,
) -> None:
    """Test a SimPy event log, or a log of your own, against theory.

    \b
    Example:
      simharq validate five-hop --packets 20000
    """
    run = {} if log else {"packets": packets, "seed": seed}
    scenario = options.scenario_of(source, changes, **run)
    from simharq.validation.validate import validate

    with console.progress_bar("packets") as progress:
        validation = validate(
            scenario,
            packets=packets if log else None,
            seed=seed if log else None,
            engine=engine,
            workers=workers,
            rare=rare,
            against=against,
            progress=progress,
            log=log,
            deadline=deadline,
            received=received,
            columns=options.columns_of(columns),
            time_unit=time_unit,
            missing=missing,
            gaps=gaps,
        )
    console.emit(validation, as_json)
    if validation.verdict == "disagree":
        raise typer.Exit(console.NOT_MET)
