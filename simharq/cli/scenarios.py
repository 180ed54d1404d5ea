import sys
from typing import Annotated

import typer

from simharq.cli import console, options
from simharq_analysis.support.sheets import Sheet


def command(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The one to print.")] = None,
    as_json: options.Json = False,
) -> None:
    """List the bundled scenarios, or print one to start from.

    \b
    Example:
      simharq scenarios five-hop > mine.toml
    """
    from simharq.scenario.files import bundled_path, scenarios

    if name is None and as_json:
        console.emit_json([{"name": key, "description": text} for key, text in scenarios().items()])
    elif name is None:
        console.show([Sheet("", ["name", "what it shows"], list(scenarios().items()))])
    elif as_json:
        path = bundled_path(name)
        console.emit_json({"name": path.stem, "toml": path.read_text(encoding="utf-8")})
    else:
        sys.stdout.buffer.write(bundled_path(name).read_bytes())
