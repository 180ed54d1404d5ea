"""The options that commands share. Values stay text: the calls read and check them."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from simharq.scenario.scenario import Scenario


def text(name: str, metavar: str, explanation: str) -> Any:
    return typer.Option(name, metavar=metavar, help=explanation, parser=str)


def flag(name: str, explanation: str) -> Any:
    return typer.Option(name, help=explanation)


def folder(explanation: str) -> Any:
    return typer.Option("--out", metavar="DIR", help=explanation)


Source = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help="A TOML file, a folder of results or a bundled name."),
]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a key, such as timing.nack=0.2; repeatable."
    ),
]
Packets = Annotated[Any, text("--packets", "N", "How many packets to generate.")]
Seed = Annotated[Any, text("--seed", "N", "The seed of every random draw.")]
Workers = Annotated[Any, text("--workers", "N", "Threads or processes; the results are the same.")]
Engine = Annotated[Any, text("--engine", "auto|simpy|batch", "The results are the same.")]
Deadline = Annotated[Any, text("--deadline", "TIME", 'In place of the log\'s own: µs, or "12 us".')]
Received = Annotated[
    Any, text("--received", "PATH", "The receiver's file, if the log is the sender's.")
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="ROLE=HEADING",
        help="Name a column; repeatable. Roles: packet (src+seq joins two), sent, received, delay, "
        "time, event, hop, attempt, failed, snr, reason.",
    ),
]
TimeUnit = Annotated[Any, text("--time-unit", "s|ms|us|ns", "For headings that name no unit.")]
Missing = Annotated[
    Any, text("--missing", "lost|unfinished", "What every packet with no ending is.")
]
Gaps = Annotated[Any, text("--gaps", "lost", "Count missing sequence numbers as lost packets.")]
Rare = Annotated[bool, flag("--rare", "Use importance sampling, for very small probabilities.")]
RareAsStored = Annotated[
    bool | None,
    flag(
        "--rare/--no-rare",
        "Use importance sampling, for very small probabilities; by default, if the folder did.",
    ),
]
Overwrite = Annotated[bool, flag("--overwrite", "Replace earlier results.")]
Json = Annotated[bool, flag("--json", "Print one JSON document.")]


def scenario_of(source: str, assignments: list[str] | None, **run: Any) -> "Scenario":
    """``run`` holds --packets and --seed, which count before the file's rules are checked."""
    from simharq.scenario.files import load
    from simharq.scenario.syntax import parse_assignments
    from simharq_analysis.support.errors import InputError

    changes = parse_assignments(assignments or ())
    for name, value in run.items():
        if value is not None and changes.setdefault(f"run.{name}", value) != value:
            raise InputError(f"--{name} and --set run.{name} say the same thing; keep one")
    return load(source, changes)


def columns_of(assignments: list[str] | None) -> dict[str, str] | None:
    from simharq_analysis.support.errors import InputError

    columns: dict[str, str] = {}
    for assignment in assignments or ():
        role, _, heading = assignment.partition("=")
        if not heading.strip() or columns.setdefault(role.strip().lower(), heading) != heading:
            raise InputError(f"--column {assignment!r:.60}: write ROLE=HEADING, once for each role")
    return columns or None
