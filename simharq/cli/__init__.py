"""The command line. Each command imports the numeric libraries only once it runs."""

import atexit
import gc

import typer

from simharq.cli import (
    allocate,
    analyze,
    compare,
    explore,
    fit,
    plan,
    reproduce,
    run,
    scenarios,
    sweep,
    theory,
    trace,
    validate,
)
from simharq.cli.console import guarded, standard_streams
from simharq.cli.hints import Command
from simharq.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Example: simharq run five-hop. Each command's --help has one of its own.",
)
for _module in (
    run,
    theory,
    validate,
    analyze,
    fit,
    allocate,
    compare,
    plan,
    trace,
    sweep,
    explore,
    reproduce,
    scenarios,
):
    app.command(_module.__name__.rpartition(".")[2], cls=Command)(guarded(_module.command))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"simharq {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Simulate multi-hop relaying with hybrid ARQ under a deadline, and check it against theory.

    Exit status: 0 done; 1 a validation, expectation or target was not met; 2 bad input.
    """


def main() -> None:
    # Imports make many objects that live to the end, and collecting among them is a waste.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    with standard_streams():
        app(prog_name="simharq")
