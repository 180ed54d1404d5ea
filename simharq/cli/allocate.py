from typing import Annotated, Any

import typer

from simharq.cli import console, options


def command(
    source: options.Source,
    changes: options.Changes = None,
    method: Annotated[
        Any,
        options.text(
            "--method",
            "NAME",
            "optimal, exhaustive, approximate, list, list-unpruned, ftml, uniform or all; "
            "by default the scenario's method, or optimal.",
        ),
    ] = None,
    objective: Annotated[Any, options.text("--objective", "pdp|pdv", "What to minimise.")] = "pdp",
    max_pdv: Annotated[
        Any, options.text("--max-pdv", "X", "The least PDP whose PDV is at most X.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Choose the attempt budgets q.

    \b
    Example:
      simharq allocate five-hop --method all
    """
    scenario = options.scenario_of(source, changes)
    from simharq.design.allocate import allocate

    result = allocate(scenario, method, objective=objective, max_pdv=max_pdv)
    console.emit(result, as_json)
    allocations = result if isinstance(result, list) else [result]
    for allocation in allocations:
        if as_json and allocation.note:
            console.tell(f"{allocation.method}: {allocation.note}")
        if allocation.target_met is False:
            raise typer.Exit(console.NOT_MET)
