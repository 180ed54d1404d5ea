"""What the paper concludes from its figures, put to the test with the exact values."""

from collections.abc import Iterator, Mapping

import pandas as pd

from simharq.paper.allocation_figures import BY_EXACT, BY_HIGH_SNR, EVERY_VECTOR, TYPE_1, UNIFORM
from simharq.paper.claims import SAME, Claim, verdict
from simharq.paper.setting import (
    ALGORITHM,
    DELAY_SNRS_DB,
    FADINGS,
    FULLY_CUMULATIVE,
    HIGH_SNR_DB,
    NACKS,
    NON_CUMULATIVE,
    PACKETS,
)

Tables = Mapping[str, pd.DataFrame]
_STRATEGY, _Q_SUM = "protocol.strategy", "protocol.q_sum"
_ETA_OF_ONE, _SELDOM, _ENOUGH_DROPS = 1.01, 0.01, 10
_LEVEL = 1.01
"""Two curves whose ratio is below this look like one."""


def figure_claims(tables: Tables) -> Iterator[Claim]:
    """``tables`` holds each figure's data by its name."""
    yield _list_size(tables)
    yield _against_uniform(tables["slow-pdp-by-method"])
    yield _beats(tables, NON_CUMULATIVE, "Handing attempts on lowers the PDP")
    yield _beats(
        tables, f"{TYPE_1}, {FULLY_CUMULATIVE}", "Chase combining has a lower PDP than Type-1 ARQ"
    )
    for fading in FADINGS:
        yield _eta(tables[f"{fading}-delay-and-eta"], fading)
    yield _mean_delay(tables)
    yield from _lateness(tables)
    yield from _crypto(tables["slow-pdv-by-alpha"])
    yield _visibility(tables["fast-delay-and-eta"])


def _both(tables: Tables, kind: str) -> pd.DataFrame:
    return pd.concat(tables[f"{fading}-{kind}"].assign(fading=fading) for fading in FADINGS)


def _pdp(table: pd.DataFrame, *points: str) -> pd.DataFrame:
    """A column for each curve, in decades: a PDP can be too small for a float."""
    return table.pivot_table("theory_log10_pdp", [*points, "hops", _Q_SUM], "curve")


def _list_size(tables: Tables) -> Claim:
    table = _both(tables, "list-size")
    q_sum = table[_Q_SUM].max()
    sizes = table[table[_Q_SUM] == q_sum].pivot_table("candidates", "hops", "curve")
    names = [name for name, _ in ALGORITHM.values()]
    share = sizes[names].max(axis=1) / sizes[EVERY_VECTOR]
    largest = sizes.iloc[-1]
    return Claim(
        "List-size figures",
        "Both algorithms try far fewer vectors than an exhaustive search",
        verdict(share.max() < 0.1, share.max() < 1),
        f"For 5 hops and q_sum {q_sum}, {names[0]} tries {largest[names[0]]:,.0f} and {names[1]} "
        f"{largest[names[1]]:,.0f} of {largest[EVERY_VECTOR]:,.0f}.",
    )


def _against_uniform(table: pd.DataFrame) -> Claim:
    pdp, snr_db = _pdp(table), table["network.snr_db"].iloc[0]
    # The high-SNR search is vouched for at a high SNR alone.
    searches = [BY_EXACT, BY_HIGH_SNR] if snr_db >= HIGH_SNR_DB else [BY_EXACT]
    worse = pdp[searches].max(axis=1)
    even, plain = 10 ** (pdp[UNIFORM] - worse), 10 ** (pdp[TYPE_1] - worse)
    lower = even > _LEVEL
    never_higher = min(even.min(), plain.min()) * _LEVEL > 1
    return Claim(
        "Slow method figure",
        "The optimal q has a lower PDP than a uniform q, and than Type-1 ARQ",
        verdict(never_higher and min(lower.mean(), (plain > _LEVEL).mean()) > 0.5, any(lower)),
        f"At {snr_db:g} dB it beats uniform by over 1% at {lower.sum()} of {len(even)} points. "
        f"The factor is {even.min():.3g} to {even.max():.3g}, and against Type-1 ARQ "
        f"{plain.min():.3g} to {plain.max():.3g}.",
    )


def _beats(tables: Tables, worse: str, claim: str) -> Claim:
    pdp = _pdp(_both(tables, "cumulative"), "fading")
    gain = 10 ** (pdp[worse] - pdp[FULLY_CUMULATIVE])
    return Claim(
        "Cumulative figures",
        claim,
        # With no attempt to spare the two are the same.
        verdict(gain.min() > SAME, gain.min() * SAME > 1 and gain.max() > SAME),
        f"At the {len(gain)} points drawn, by a factor of {gain.min():.3g} to {gain.max():.3g}.",
    )


def _as_stated(table: pd.DataFrame) -> pd.DataFrame:
    return table[(table["timing.nack"] == NACKS[0]) & table["network.snr_db"].isin(DELAY_SNRS_DB)]


def _eta(table: pd.DataFrame, fading: str) -> Claim:
    """The paper sets out to show this of the non-cumulative strategy."""
    worst = _as_stated(table).groupby(_STRATEGY)["theory_eta"].max()
    return Claim(
        f"{fading.capitalize()} delay figure",
        f"Non-cumulative η = 1 at τ_NACK = {NACKS[0]} µs and 10 to 20 dB ({fading} fading)",
        verdict(worst[NON_CUMULATIVE] < _ETA_OF_ONE),
        f"The exact η is at most {worst[NON_CUMULATIVE]:.7g}. Outside the claim, it reaches "
        f"{worst[FULLY_CUMULATIVE]:.4g} for {FULLY_CUMULATIVE}.",
    )


def _mean_delay(tables: Tables) -> Claim:
    table = _both(tables, "delay-and-eta")
    table = table[table["network.snr_db"].isin(DELAY_SNRS_DB)]
    share = table["theory_mean_delay_us"] / table["deadline_us"]
    curves = table.groupby(["fading", _STRATEGY, "network.snr_db"])["theory_mean_delay_us"]
    rising = curves.last() > curves.first()
    return Claim(
        "Delay figures",
        "The mean delay is well below the deadline, and grows with τ_NACK",
        verdict(bool(rising.all()) and share.max() < 0.75),
        f"At 10 to 20 dB it is {share.min():.0%} to {share.max():.0%} of the deadline, "
        f"and grows along {rising.sum()} of {len(rising)} curves.",
    )


def _lateness(tables: Tables) -> Iterator[Claim]:
    table = _both(tables, "delay-profiles")
    table = table.assign(share=table["theory_probability"] * table["late"])
    late = table.pivot_table("share", ["strategy", "fading"], "crypto_alpha", aggfunc="sum")
    free = late[0]
    seldom = (free > 0) & (free < _SELDOM)
    shares = "; ".join(
        f"{strategy}, {free[strategy, 'slow']:.2g} under slow fading and "
        f"{free[strategy, 'fast']:.2g} under fast"
        for strategy in (NON_CUMULATIVE, FULLY_CUMULATIVE)
    )
    yield Claim(
        "Profile figures",
        f"At α = 0 some packets are late, but very few (under {_SELDOM:.0%})",
        verdict(bool(seldom.all()), bool(seldom.any())),
        f"The share that is late: {shares}.",
    )
    counted = late.loc[[FULLY_CUMULATIVE]].droplevel(0)
    steps = counted.diff(axis=1).iloc[:, 1:].to_numpy()
    yield Claim(
        "Profile figures",
        "More fully-cumulative packets are late as α grows",
        verdict(bool((steps > 0).all()), bool((steps >= 0).all() and steps.any())),
        "At α = 0, 0.5 and 1: "
        + "; ".join(
            f"{', '.join(f'{share:.2g}' for share in counted.loc[fading])} under {fading} fading"
            for fading in FADINGS
        )
        + ".",
    )


def _crypto(table: pd.DataFrame) -> Iterator[Claim]:
    curves = table.groupby([_STRATEGY, _Q_SUM, "timing.nack"])["theory_pdv"]
    growth = curves.last() / curves.first()
    flat, rising = growth[NON_CUMULATIVE], growth[FULLY_CUMULATIVE]
    yield Claim(
        "PDV figure",
        "α leaves the non-cumulative PDV unchanged",
        verdict(bool((flat == 1).all())),
        f"From α = 0 to 1 it changes by a factor of at most {flat.max():g}.",
    )
    monotone = bool(curves.is_monotonic_increasing.all())
    yield Claim(
        "PDV figure",
        "The fully-cumulative PDV grows with α",
        verdict(monotone and rising.min() > SAME, monotone and rising.max() > SAME),
        f"In steps, by a factor of {rising.min():.3g} to {rising.max():.3g} from α = 0 to 1.",
    )


def _visibility(table: pd.DataFrame) -> Claim:
    drops = _as_stated(table).groupby(_STRATEGY)["theory_pdp"].min() * PACKETS
    return Claim(
        "Fast delay figure",
        f"{PACKETS:,} packets suffice to measure η",
        verdict(drops.min() >= _ENOUGH_DROPS, drops[NON_CUMULATIVE] >= _ENOUGH_DROPS),
        f"η divides by the drops. At {DELAY_SNRS_DB[-1]} dB, {drops[NON_CUMULATIVE]:.2g} are to be "
        f"expected for {NON_CUMULATIVE} and {drops[FULLY_CUMULATIVE]:.2g} for {FULLY_CUMULATIVE}.",
    )
