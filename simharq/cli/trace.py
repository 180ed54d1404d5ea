from pathlib import Path
from typing import Annotated, Any

import typer

from simharq.cli import console, options


def command(
    source: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="A scenario, a run folder or a log file.")
    ],
    changes: options.Changes = None,
    packets: options.Packets = None,
    seed: options.Seed = None,
    workers: options.Workers = 1,
    packet: Annotated[Any, options.text("--packet", "I", "Which packet; by default 0.")] = None,
    start: Annotated[
        Any, options.text("--from", "TIME", "Show every packet from this time on.")
    ] = None,
    until: Annotated[
        Any, options.text("--until", "TIME", "Show every packet up to this time.")
    ] = None,
    deadline: options.Deadline = None,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", metavar="FILE", help="A chart (.svg, .png, .pdf), or .json for Perfetto."
        ),
    ] = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Tell one packet's story, or that of a time window.

    \b
    Example:
      simharq trace lost-ack --packet 0 --out lost-ack.svg
    """
    from simharq.resolving.arguments import worker_count
    from simharq.tracing.trace import is_log, trace
    from simharq_analysis.support.errors import InputError, warn

    if worker_count(workers) > 1:
        warn("--workers has no effect: a trace is one simulation")
    if changes and is_log(source):
        raise InputError("a stored log is not simulated again; use --set on its scenario.toml")
    result = trace(
        options.scenario_of(source, changes, packets=packets, seed=seed) if changes else source,
        packet, start=start, until=until, packets=packets, seed=seed, deadline=deadline,
    )  # fmt: skip
    if out is not None:
        result.save(out, overwrite=overwrite)
    console.emit(result, as_json)
    if out is not None:
        console.tell(f"Wrote {out}")
