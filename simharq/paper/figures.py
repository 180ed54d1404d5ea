"""The eleven figures: each one's data, picture, and where its parameters come from."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from simharq.allocation.exhaustive import search_size
from simharq.allocation.methods import choose
from simharq.paper import drawing
from simharq.paper.setting import (
    ALLOCATION_SNR_DB,
    ALPHAS,
    FULLY_CUMULATIVE,
    LOS,
    NACKS,
    NON_CUMULATIVE,
    Q_SUMS,
    SNRS_DB,
    STRATEGIES,
    network,
)
from simharq.running.run import run
from simharq.scenario.chain import chain_of
from simharq.scenario.scenario import Scenario
from simharq.sweeps.curves import caption
from simharq.sweeps.run import sweep
from simharq_analysis.support.errors import InputError
from simharq_analysis.support.sheets import bracketed

Drawn = tuple[pd.DataFrame, Figure]
_Q_SUM = "protocol.q_sum"
_ALGORITHM = {"slow": ("Algorithm 1", "list"), "fast": ("FTML", "ftml")}


class Effort(NamedTuple):
    packets: int
    seed: int
    workers: int


def _swept(scenario: Scenario, vary: Mapping[str, Any], effort: Effort) -> pd.DataFrame:
    table = sweep(scenario, vary, packets=effort.packets, seed=effort.seed, workers=effort.workers)
    for error in table["error"].dropna():
        raise InputError(f"a point of the figure failed: {error}")
    return table.drop(columns=["note", "error"])


def _stacked(column: str, tables: Mapping[Any, pd.DataFrame]) -> pd.DataFrame:
    stacked = pd.concat([table.assign(**{column: name}) for name, table in tables.items()])
    return stacked[[column, *stacked.columns[:-1]]].reset_index(drop=True)


def list_size(fading: str, title: str, _: Effort) -> Drawn:
    methods = dict([_ALGORITHM[fading]])
    if fading == "slow":
        methods = {"Algorithm 1 without Theorem 2": "list-unpruned"} | methods
    rows = []
    for hops in LOS:
        for q_sum in Q_SUMS:
            snr_db = ALLOCATION_SNR_DB[fading]
            chain = chain_of(network(fading, hops, protocol__q_sum=q_sum, network__snr_db=snr_db))
            rows.append((hops, "exhaustive search", q_sum, search_size(chain)))
            rows += [
                (hops, name, q_sum, choose(chain, method).candidates)
                for name, method in methods.items()
            ]
    table = pd.DataFrame(rows, columns=["hops", "curve", _Q_SUM, "candidates"])
    return table, drawing.list_sizes(table, title)


def _against_q_sum(
    fading: str, curves: Mapping[str, Mapping[str, str]], title: str, effort: Effort
) -> Drawn:
    def one(hops: int, changes: Mapping[str, str]) -> pd.DataFrame:
        scenario = network(fading, hops, network__snr_db=ALLOCATION_SNR_DB[fading], **changes)
        return _swept(scenario, {_Q_SUM: Q_SUMS}, effort)

    by_hops = {
        hops: _stacked("curve", {name: one(hops, changes) for name, changes in curves.items()})
        for hops in LOS
    }
    table = _stacked("hops", by_hops)
    panels = [(f"{hops} hops", table[table["hops"] == hops], "pdp") for hops in LOS]
    return table, drawing.curves(panels, _Q_SUM, ["curve"], title)


def pdp_by_method(fading: str, title: str, effort: Effort) -> Drawn:
    name, method = _ALGORITHM[fading]
    curves = {
        "exhaustive, exact PDP": {"protocol__q": "exhaustive"},
        "exhaustive, high-SNR PDP": {"protocol__q": "approximate"},
        name: {"protocol__q": method},
        "uniform": {"protocol__q": "uniform"},
    }
    if fading == "slow":
        curves["Type-1 ARQ"] = {"protocol__combining": "none"}
    return _against_q_sum(fading, curves, title, effort)


def cumulative(fading: str, title: str, effort: Effort) -> Drawn:
    curves = {name: {"protocol__strategy": name} for name in STRATEGIES}
    curves[f"Type-1 ARQ, {FULLY_CUMULATIVE}"] = curves[FULLY_CUMULATIVE] | {
        "protocol__combining": "none"
    }
    return _against_q_sum(fading, curves, title, effort)


def delay_and_eta(fading: str, title: str, effort: Effort) -> Drawn:
    vary = {"protocol.strategy": STRATEGIES, "network.snr_db": SNRS_DB, "timing.nack": NACKS}
    table = _swept(network(fading), vary, effort)
    panels = [
        (strategy, table[table["protocol.strategy"] == strategy], metric)
        for metric in ("mean_delay_us", "eta")
        for strategy in STRATEGIES
    ]
    return table, drawing.curves(panels, "timing.nack", ["network.snr_db"], title)


def pdv_by_alpha(fading: str, title: str, effort: Effort) -> Drawn:
    vary = {
        _Q_SUM: (8, 12),
        "protocol.strategy": STRATEGIES,
        "timing.nack": NACKS,
        "timing.crypto_alpha": "0:1:0.1",
    }
    table = _swept(network(fading), vary, effort)
    panels = [(caption({_Q_SUM: q_sum}), rows, "pdv") for q_sum, rows in table.groupby(_Q_SUM)]
    by_curve = ["protocol.strategy", "timing.nack"]
    return table, drawing.curves(panels, "timing.crypto_alpha", by_curve, title)


def delay_profiles(fading: str, title: str, effort: Effort) -> Drawn:
    results, profiles = {}, []
    for strategy in STRATEGIES:
        for alpha in ALPHAS:
            scenario = network(fading, protocol__strategy=strategy, timing__crypto_alpha=alpha)
            result = results[strategy, alpha] = run(scenario, **effort._asdict())
            assert result.exact is not None
            exact = result.exact.delay_profile.rename(columns={"probability": "theory_probability"})
            both = result.metrics.delay_profile.merge(exact, how="outer").fillna(0)
            profiles.append(both.assign(strategy=strategy, crypto_alpha=alpha))
    table = pd.concat(profiles, ignore_index=True)
    columns = ["strategy", "crypto_alpha", "delay_us", "probability", "theory_probability"]
    return table[columns], drawing.profiles(results, title)


class Recipe(NamedTuple):
    name: str
    title: str
    draw: Callable[[str, Effort], Drawn]
    stated: str
    """The parameters that the paper gives."""
    chosen: str


def _recipes(fading: str, kinds: Sequence[Callable[[str, str, Effort], Drawn]]) -> list[Recipe]:
    five = f"los {bracketed(LOS[5])}"
    networks = (
        f"{five} and {bracketed(LOS[4])}; {ALLOCATION_SNR_DB[fading]} dB; rate 1; "
        f"q_sum {Q_SUMS[0]} to {Q_SUMS[-1]}"
    )
    nacks = "τ_NACK 0.05, 0.2, 0.8 µs; T = 1 µs; deadline q_sum × T"
    about: dict[Callable[..., Drawn], tuple[str, str, str]] = {
        list_size: ("list size", "4 and 5 hops", networks),
        pdp_by_method: ("PDP by allocation method", "4 and 5 hops", networks),
        cumulative: (
            f"{FULLY_CUMULATIVE} against {NON_CUMULATIVE}",
            "4 and 5 hops",
            networks + "; Type-1 is fully-cumulative" * (fading == "slow"),
        ),
        delay_and_eta: (
            "mean delay and η",
            f"{nacks}; 10, 15, 20 dB",
            f"{five}; q_sum 12; rate 1; also 5 dB; optimal q",
        ),
        delay_profiles: (
            "delay profiles",
            f"{five}; q_sum 12; rate 1; 5 dB; α 0, 0.5, 1; T = 1 µs",
            "τ_NACK 0.05 µs; optimal q",
        ),
        pdv_by_alpha: (
            "PDV against crypto overhead",
            "5 hops; T = 1 µs; deadline q_sum × T",
            f"{five}; 5 dB; rate 1; q_sum 8 and 12; τ_NACK 0.05, 0.2, 0.8 µs; optimal q",
        ),
    }
    return [
        Recipe(
            f"{fading}-{kind.__name__.replace('_', '-')}",
            f"{fading.capitalize()} fading: {about[kind][0]}",
            partial(kind, fading),
            *about[kind][1:],
        )
        for kind in kinds
    ]


RECIPES = [
    *_recipes(
        "slow", (list_size, pdp_by_method, cumulative, delay_and_eta, delay_profiles, pdv_by_alpha)
    ),
    *_recipes("fast", (pdp_by_method, list_size, cumulative, delay_and_eta, delay_profiles)),
]
