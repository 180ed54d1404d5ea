import importlib.util
import threading
from typing import Annotated, Any

from simharq.cli import console, options
from simharq_analysis.support.errors import InputError


def command(
    source: options.Source = "five-hop",
    changes: options.Changes = None,
    port: Annotated[Any, options.text("--port", "N", "On 127.0.0.1; by default, a free one.")] = 0,
    no_browser: Annotated[bool, options.flag("--no-browser", "Only print the address.")] = False,
) -> None:
    """Open a page whose plots follow its controls, from exact theory. Ctrl-C ends it.

    \b
    Example:
      simharq explore five-hop --set network.snr_db=15
    """
    if importlib.util.find_spec("bokeh") is None:
        raise InputError(
            "explore needs bokeh; install simharq with its extra, as in pip install '.[explore]'"
        )
    scenario = options.scenario_of(source, changes)
    import webbrowser

    from simharq.resolving.arguments import argument
    from simharq.scenario.values import whole

    port = argument("--port", whole(0, 65535), port)
    from simharq.explorer.server import serve

    def announce(address: str) -> None:
        print(address, flush=True)
        console.tell("The explorer is at that address until you press Ctrl-C.")
        if not no_browser:  # A browser in the terminal would hold up the server that it asks.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    serve(scenario, port, announce)
