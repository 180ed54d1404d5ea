"""What the user sees: results on standard output, and all else on standard error."""

import contextlib
import functools
import io
import json
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ParamSpec, TextIO

import typer

from simharq_analysis.support.errors import InputError, SimharqWarning
from simharq_analysis.support.sheets import Sheet
from simharq_analysis.support.spelling import SPELL_OUT, legible

P = ParamSpec("P")
NOT_MET, BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 1, 2, 130, 141


def tell(message: str) -> None:
    try:
        print(_printable(message, sys.stderr), file=sys.stderr, flush=True)
    except OSError:  # That nobody listens is no reason to lose a run.
        _discard(sys.stderr)


def show(sheets: Sequence[Sheet]) -> None:
    """As plain text, so that no name is taken for markup and no number is cut to fit."""
    bold = sys.stdout.isatty() and "NO_COLOR" not in os.environ
    blocks = []
    for sheet in sheets:
        lines = _printable(sheet.text(sys.stdout), sys.stdout).split("\n")
        headings = (bool(sheet.title) + any(sheet.columns)) * bold
        blocks.append(
            "\n".join(
                [*(typer.style(line, bold=True) for line in lines[:headings]), *lines[headings:]]
            )
        )
    print("\n\n".join(blocks))


def emit(result: Any, as_json: bool) -> None:
    if not as_json:
        show(result._sheets())
    elif isinstance(result, list):
        emit_json([entry.to_dict() for entry in result])
    else:
        emit_json(result.to_dict())


def emit_json(document: object) -> None:
    print(json.dumps(document, indent=1, allow_nan=False))


@contextlib.contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    columns = (
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn(f"{{task.completed:,}} {what}"),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def guarded(command: Callable[P, None]) -> Callable[P, None]:
    """Shows warnings once, in plain words, and bad input without a traceback."""

    @functools.wraps(command)
    def guarded_command(*args: P.args, **kwargs: P.kwargs) -> None:
        told: set[str] = set()

        def tell_once(message: Warning | str, *_: Any, **__: Any) -> None:
            if str(message) not in told:
                told.add(str(message))
                tell(f"warning: {message}")

        with warnings.catch_warnings():
            warnings.simplefilter("always", SimharqWarning)
            warnings.showwarning = tell_once
            try:
                command(*args, **kwargs)
            except BrokenPipeError:
                raise
            except (InputError, OSError, MemoryError) as error:
                tell(f"error: {_cause(error)}")
                raise typer.Exit(BAD_INPUT) from None
            except KeyboardInterrupt:
                tell("interrupted")
                raise typer.Exit(INTERRUPTED) from None

    return guarded_command


@contextlib.contextmanager
def standard_streams() -> Iterator[None]:
    """For the whole process: streams that are closed, full or short of symbols cause no crash."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, io.TextIOWrapper(io.BytesIO(), encoding="utf-8"))
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors=SPELL_OUT)
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except SystemExit as ending:
        # typer ends with 1 on a closed pipe, which here would say that a target was not met.
        if isinstance(ending.__context__, BrokenPipeError):
            sys.exit(CLOSED_PIPE)
        raise
    except OSError as error:
        _discard(sys.stdout)
        if isinstance(error, BrokenPipeError):
            sys.exit(CLOSED_PIPE)
        tell(f"error: {_cause(error)}")
        sys.exit(BAD_INPUT)


def _discard(stream: TextIO) -> None:
    """Or Python would try again at exit to write what the stream still holds."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _cause(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; use fewer packets or points"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}{f': {error.filename}' if error.filename else ''}"
    return str(error)


def _printable(text: str, stream: Any) -> str:
    """Without control characters, and in an encoding that the stream has."""
    text = "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)
    return legible(text, stream)
