from typing import Annotated, Any

import typer

from simharq.cli import console, options


def command(
    source: options.Source,
    changes: options.Changes = None,
    target_pdv: Annotated[Any, options.text("--target-pdv", "X", "The PDV to meet.")] = None,
    solve_for: Annotated[
        Any,
        options.text(
            "--solve-for",
            "KEY",
            "snr_db, tx_power_dbm, deadline, nack, crypto, crypto_alpha or interval.",
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Find the SNR, deadline, overhead or load that meets a PDV target.

    The PDV is that under the scenario's traffic, and is simulated where theory does not cover it.
    For lone packets, also gives the largest q_sum at which none is late, and the crypto overhead
    above which non-cumulative beats fully-cumulative.

    \b
    Example:
      simharq plan five-hop --target-pdv 1e-3 --solve-for snr_db
    """
    scenario = options.scenario_of(source, changes)
    from simharq.design.plan import plan

    result = plan(scenario, target_pdv=target_pdv, solve_for=solve_for)
    console.emit(result, as_json)
    if as_json and result.note:
        console.tell(result.note)
    if result.target_met is False:
        raise typer.Exit(console.NOT_MET)
