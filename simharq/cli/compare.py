from simharq.cli import console, options


def command(
    source: options.Source, changes: options.Changes = None, as_json: options.Json = False
) -> None:
    """Compare the strategies, each at its q of least PDV, with the floor that none can pass.

    \b
    Example:
      simharq compare five-hop --set timing.crypto_alpha=1
    """
    scenario = options.scenario_of(source, changes)
    from simharq.design.compare import compare

    console.emit(compare(scenario), as_json)
