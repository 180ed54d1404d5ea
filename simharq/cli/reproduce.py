from pathlib import Path
from typing import Annotated

from simharq.cli import console, options


def command(
    out: Annotated[
        Path | None, options.folder("Where to write; by default a new folder under results/.")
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
      simharq reproduce --out results/paper
    """
    from simharq.paper.run import reproduce
    from simharq.running.folders import fresh_folder

    out = out or fresh_folder("paper")
    with console.progress_bar("figures") as progress:
        result = reproduce(
            out, packets=packets, seed=seed, workers=workers, overwrite=overwrite, progress=progress
        )
    console.emit(result, as_json)
    console.tell(
        f"Wrote {len(result.figures)} figures; {out / 'README.md'} has them with the evidence"
    )
