from pathlib import Path
from typing import Annotated

import typer

from simharq.cli import console, options


def command(
    out: Annotated[
        Path | None, options.folder("Where to write; by default a new folder under results/.")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Set a parameter that the paper leaves open; repeatable. Keys: network.los, "
            "network.snr_db, network.rate, protocol.q_sum, protocol.q, timing.nack, "
            "timing.feedback_cost.",
        ),
    ] = None,
    packets: options.Packets = 10**6,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Draw the paper's figures, and test its claims.

    \b
    Example:
      simharq reproduce --out results/paper --set network.snr_db=25
    """
    from simharq.paper.run import reproduce
    from simharq.running.folders import fresh_folder
    from simharq.scenario.syntax import parse_assignments

    # Under this name a repeated key is refused: a second los would silently replace the first.
    changes = parse_assignments(assignments or (), "reproduce --set")
    out = out or fresh_folder("paper")
    with console.progress_bar("figures") as progress:
        result = reproduce(
            out,
            changes=changes,
            packets=packets,
            seed=seed,
            workers=workers,
            overwrite=overwrite,
            progress=progress,
        )
    console.emit(result, as_json)
    console.tell(
        f"Wrote {len(result.figures)} figures; {out / 'README.md'} has them with the evidence"
    )
