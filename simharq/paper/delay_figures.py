"""The figures on delay, each for both strategies on five hops."""

import pandas as pd

from simharq.paper import drawing
from simharq.paper.drawn import Drawn, listing
from simharq.paper.points import Effort, points, stacked
from simharq.paper.setting import (
    ALPHAS,
    DELAY_SNRS_DB,
    LOS,
    LOW_SNR_DB,
    NACKS,
    NON_CUMULATIVE,
    Q_SUM,
    STRATEGIES,
    Chosen,
    network,
)
from simharq.running.run import run
from simharq.scenario.scenario import Scenario
from simharq_analysis.support.sheets import bracketed

_STRATEGY, _NACK = "protocol.strategy", "timing.nack"
_TIMES = "T = 1 µs; deadline q_sum × T"


def delay_and_eta(fading: str, chosen: Chosen, effort: Effort) -> Drawn:
    q_sum, added_db = chosen.q_sum or Q_SUM, chosen.snr_or(LOW_SNR_DB)

    def curve(strategy: str, snr_db: float) -> pd.DataFrame:
        scenario = chosen.network(fading, network__snr_db=snr_db, protocol__q_sum=q_sum)
        return points(chosen.timed(scenario, strategy), _NACK, NACKS, effort)

    snrs_db = sorted({added_db, *DELAY_SNRS_DB})
    curves = {name: {snr_db: curve(name, snr_db) for snr_db in snrs_db} for name in STRATEGIES}
    return Drawn(
        stacked(_STRATEGY, {name: stacked("network.snr_db", own) for name, own in curves.items()}),
        drawing.delays(curves),
        "mean delay and η",
        f"τ_NACK {listing(NACKS)} µs; {_TIMES}; {listing(DELAY_SNRS_DB)} dB",
        f"los {bracketed(chosen.los[5])}; q_sum {q_sum}; rate {chosen.rate:g}; "
        + f"also {added_db:g} dB; " * (added_db not in DELAY_SNRS_DB)
        + _rules(chosen, chosen.network(fading, protocol__q_sum=q_sum)),
    )


def pdv_by_alpha(fading: str, chosen: Chosen, effort: Effort) -> Drawn:
    q_sums, snr_db = (chosen.q_sum,) if chosen.q_sum else (8, Q_SUM), chosen.snr_or(LOW_SNR_DB)
    alphas = [tenths / 10 for tenths in range(11)]

    def by_nack(q_sum: int, strategy: str) -> dict[float, pd.DataFrame]:
        scenario = chosen.network(fading, network__snr_db=snr_db, protocol__q_sum=q_sum)
        timed = chosen.timed(scenario, strategy)
        return {
            nack: points(timed.updated({_NACK: nack}), "timing.crypto_alpha", alphas, effort)
            for nack in chosen.nacks
        }

    curves = {q_sum: {name: by_nack(q_sum, name) for name in STRATEGIES} for q_sum in q_sums}
    by_q_sum = {
        q_sum: stacked(_STRATEGY, {name: stacked(_NACK, own) for name, own in panel.items()})
        for q_sum, panel in curves.items()
    }
    return Drawn(
        stacked("protocol.q_sum", by_q_sum),
        drawing.violations(curves, snr_db),
        "PDV against crypto overhead",
        f"5 hops; {_TIMES}",
        f"los {bracketed(chosen.los[5])}; {snr_db:g} dB; rate {chosen.rate:g}; "
        f"q_sum {listing(q_sums)}; τ_NACK {listing(chosen.nacks)} µs; "
        + _rules(chosen, chosen.network(fading, protocol__q_sum=q_sums[0])),
    )


def delay_profiles(fading: str, chosen: Chosen, effort: Effort) -> Drawn:
    """The paper states this network in full, so only its timing and q are chosen."""
    stated = network(fading, timing__nack=chosen.nacks[0])
    results, profiles = {}, []
    for strategy in STRATEGIES:
        for alpha in ALPHAS:
            scenario = chosen.timed(stated, strategy).updated({"timing.crypto_alpha": alpha})
            result = results[strategy, alpha] = run(scenario, **effort._asdict())
            assert result.exact is not None
            exact = result.exact.delay_profile.rename(columns={"probability": "theory_probability"})
            both = result.metrics.delay_profile.merge(exact, how="outer").fillna(0)
            late = both["delay_us"] > result.exact.deadline_us
            profiles.append(both.assign(strategy=strategy, crypto_alpha=alpha, late=late))
    columns = ["strategy", "crypto_alpha", "delay_us", "probability", "theory_probability", "late"]
    return Drawn(
        pd.concat(profiles, ignore_index=True)[columns],
        drawing.profiles(results),
        "delay profiles",
        f"los {bracketed(LOS[5])}; q_sum {Q_SUM}; rate 1; {LOW_SNR_DB} dB; "
        f"α {listing(ALPHAS)}; T = 1 µs",
        f"τ_NACK {chosen.nacks[0]:g} µs; {_rules(chosen, stated)}",
    )


def _rules(chosen: Chosen, scenario: Scenario) -> str:
    timed = chosen.timed(scenario, NON_CUMULATIVE)
    q = timed.protocol.q
    return (
        f"{NON_CUMULATIVE} q {bracketed(q) if isinstance(q, tuple) else q}; "
        f"feedback_cost {timed.timing.feedback_cost}"
    )
