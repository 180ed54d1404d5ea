from typing import Annotated

from simharq.cli import console, options


def command(
    source: options.Source,
    changes: options.Changes = None,
    approximate: Annotated[
        bool, options.flag("--approximate", "Use the paper's high-SNR forms.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Work out the exact metrics.

    \b
    Example:
      simharq theory five-hop --set network.fading=fast
    """
    scenario = options.scenario_of(source, changes)
    from simharq.resolving.prediction import exact

    console.emit(exact(scenario, approximate=approximate), as_json)
