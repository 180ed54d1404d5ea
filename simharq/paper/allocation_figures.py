"""The figures on sharing out the attempts, each against q_sum for four and five hops."""

import pandas as pd

from simharq.allocation.exhaustive import search_size
from simharq.allocation.methods import choose
from simharq.paper import drawing
from simharq.paper.drawn import Drawn, listing
from simharq.paper.points import Effort, points, stacked
from simharq.paper.setting import (
    ALGORITHM,
    FULLY_CUMULATIVE,
    HIGH_SNR_DB,
    LOS,
    LOW_SNR_DB,
    STRATEGIES,
    Chosen,
)
from simharq.scenario.chain import Chain, chain_of
from simharq.scenario.scenario import Scenario
from simharq.theory.exact import exact_metrics
from simharq_analysis.support.sheets import bracketed

BY_EXACT, BY_HIGH_SNR = "exhaustive, exact PDP", "exhaustive, high-SNR PDP"
EVERY_VECTOR, UNIFORM, TYPE_1 = "exhaustive search", "uniform", "Type-1 ARQ"
_Q_SUM, _SNR = "protocol.q_sum", "network.snr_db"
_STATED = "4 and 5 hops"


def list_size(fading: str, chosen: Chosen, _: Effort) -> Drawn:
    methods = dict([ALGORITHM[fading]])
    if fading == "slow":
        methods = {"Algorithm 1 without Theorem 2": "list-unpruned"} | methods
    rows, snr_db = [], chosen.snr_or(HIGH_SNR_DB)
    for hops in LOS:
        for chain in _chains(chosen.network(fading, hops, network__snr_db=snr_db), chosen):
            rows.append((hops, EVERY_VECTOR, chain.q_sum, search_size(chain)))
            rows += [
                (hops, name, chain.q_sum, choose(chain, method).candidates)
                for name, method in methods.items()
            ]
    table = pd.DataFrame(rows, columns=["hops", "curve", _Q_SUM, "candidates"])
    figure = drawing.list_sizes(table, snr_db)
    return Drawn(table, figure, "list size", _STATED, _described(chosen, snr_db))


def pdp_by_method(fading: str, chosen: Chosen, effort: Effort) -> Drawn:
    """At a high SNR; and under fast fading, where a low one matters more, at that too."""
    own = (HIGH_SNR_DB, LOW_SNR_DB) if fading == "fast" else (HIGH_SNR_DB,)
    by_snr = {}
    for snr_db in dict.fromkeys(map(chosen.snr_or, own)):
        networks = {hops: chosen.network(fading, hops, network__snr_db=snr_db) for hops in LOS}
        by_snr[snr_db] = stacked(
            "hops", {hops: _methods(each, chosen, effort) for hops, each in networks.items()}
        )
    table = stacked(_SNR, by_snr)
    figure = drawing.drops(table)
    return Drawn(table, figure, "PDP by allocation method", _STATED, _described(chosen, *by_snr))


def cumulative(fading: str, chosen: Chosen, effort: Effort) -> Drawn:
    curves = {name: {"protocol__strategy": name} for name in STRATEGIES}
    curves[f"{TYPE_1}, {FULLY_CUMULATIVE}"] = curves[FULLY_CUMULATIVE] | {
        "protocol__combining": "none"
    }
    snr_db = chosen.snr_or(15 if fading == "slow" else LOW_SNR_DB)

    def curve(hops: int, name: str) -> pd.DataFrame:
        scenario = chosen.network(fading, hops, network__snr_db=snr_db, **curves[name])
        return points(scenario, _Q_SUM, chosen.q_sum_axis, effort)

    by_hops = {hops: stacked("curve", {name: curve(hops, name) for name in curves}) for hops in LOS}
    table = stacked(_SNR, {snr_db: stacked("hops", by_hops)})
    return Drawn(
        table,
        drawing.drops(table),
        " against ".join(reversed(STRATEGIES)),
        _STATED,
        _described(chosen, snr_db) + f"; Type-1 is {FULLY_CUMULATIVE}" * (fading == "slow"),
    )


def _methods(scenario: Scenario, chosen: Chosen, effort: Effort) -> pd.DataFrame:
    chains = _chains(scenario, chosen)
    name, algorithm = ALGORITHM[chains[0].fading]
    methods = {
        BY_EXACT: "exhaustive",
        BY_HIGH_SNR: "approximate",
        name: algorithm,
        UNIFORM: UNIFORM,
    }
    picked = {
        curve: [choose(chain, method).q for chain in chains] for curve, method in methods.items()
    }
    # The methods often agree, so each q is simulated once.
    distinct = sorted({q for vectors in picked.values() for q in vectors})
    unbounded = scenario.updated({_Q_SUM: None, "protocol.q": distinct[0]})
    found = points(unbounded, "protocol.q", distinct, effort)
    found = found.assign(**{"protocol.q": found["q_sum"]}).rename(columns={"protocol.q": _Q_SUM})
    curves = {
        curve: found.iloc[[distinct.index(q) for q in vectors]] for curve, vectors in picked.items()
    }
    curves[BY_HIGH_SNR] = curves[BY_HIGH_SNR].assign(
        high_snr_pdp=[
            exact_metrics(chain, q, approximate=True).pdp
            for chain, q in zip(chains, picked[BY_HIGH_SNR], strict=True)
        ]
    )
    if chains[0].fading == "slow":
        plain = scenario.updated({"protocol.combining": "none"})
        curves[TYPE_1] = points(plain, _Q_SUM, chosen.q_sum_axis, effort)
    return stacked("curve", curves)


def _chains(scenario: Scenario, chosen: Chosen) -> list[Chain]:
    return [chain_of(scenario.updated({_Q_SUM: q_sum})) for q_sum in chosen.q_sum_axis]


def _described(chosen: Chosen, *snrs_db: float) -> str:
    return (
        f"los {bracketed(chosen.los[5])} and {bracketed(chosen.los[4])}; {listing(snrs_db)} dB; "
        f"rate {chosen.rate:g}; q_sum {listing(chosen.q_sum_axis)}"
    )
