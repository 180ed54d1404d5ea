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
    as_json: options.Json = False,
) -> None:
    """Test a SimPy event log against theory.

    \b
    Example:
      simharq validate five-hop --packets 20000
    """
    scenario = options.scenario_of(source, changes, packets=packets, seed=seed)
    from simharq.validation.validate import validate

    with console.progress_bar("packets") as progress:
        validation = validate(
            scenario, engine=engine, workers=workers, rare=rare, against=against, progress=progress
        )
    console.emit(validation, as_json)
    if validation.verdict == "disagree":
        raise typer.Exit(console.NOT_MET)
