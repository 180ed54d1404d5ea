"""What the paper concludes from its figures, put to the test with the exact values."""

from collections.abc import Iterator, Mapping

import pandas as pd

from simharq.paper.claims import Claim, verdict
from simharq.paper.setting import FULLY_CUMULATIVE, NACKS, NON_CUMULATIVE, SNRS_DB

Tables = Mapping[str, pd.DataFrame]
_FADINGS = ("slow", "fast")
_SAME = 1 + 1e-9
_ETA_OF_ONE = 1.01


def figure_claims(tables: Tables, packets: int) -> Iterator[Claim]:
    """``tables`` holds each figure's data by its name."""
    yield _beats(
        tables, "cumulative", FULLY_CUMULATIVE, NON_CUMULATIVE, "Handing attempts on lowers the PDP"
    )
    yield _beats(
        tables,
        "cumulative",
        FULLY_CUMULATIVE,
        f"Type-1 ARQ, {FULLY_CUMULATIVE}",
        "Chase combining has a lower PDP than Type-1 ARQ",
    )
    for fading in _FADINGS:
        yield _eta(tables[f"{fading}-delay-and-eta"], fading)
    yield _mean_delay(tables)
    yield from _crypto(tables["slow-pdv-by-alpha"])
    yield _visibility(tables["fast-delay-and-eta"], packets)


def _both(tables: Tables, kind: str) -> pd.DataFrame:
    return pd.concat(tables[f"{fading}-{kind}"].assign(fading=fading) for fading in _FADINGS)


def _beats(tables: Tables, kind: str, better: str, worse: str, claim: str) -> Claim:
    points = ["fading", "hops", "protocol.q_sum"]
    pdp = _both(tables, kind).pivot_table("theory_pdp", points, "curve")
    gain = pdp[worse] / pdp[better]
    return Claim(
        "Cumulative figures",
        claim,
        verdict(bool((gain > _SAME).all())),
        f"At the {len(gain)} points drawn, by a factor of {gain.min():.3g} to {gain.max():.3g}.",
    )


def _eta(table: pd.DataFrame, fading: str) -> Claim:
    stated = table[(table["timing.nack"] == NACKS[0]) & (table["network.snr_db"] > SNRS_DB[0])]
    worst = stated.groupby("protocol.strategy")["theory_eta"].max()
    return Claim(
        f"{fading.capitalize()} delay figure",
        f"η = 1 at τ_NACK = {NACKS[0]} µs and 10 to 20 dB ({fading} fading)",
        verdict(worst.max() < _ETA_OF_ONE, worst[NON_CUMULATIVE] < _ETA_OF_ONE),
        f"The exact η is at most {worst[NON_CUMULATIVE]:.7g} for {NON_CUMULATIVE}, "
        f"but reaches {worst[FULLY_CUMULATIVE]:.4g} for {FULLY_CUMULATIVE}.",
    )


def _mean_delay(tables: Tables) -> Claim:
    table = _both(tables, "delay-and-eta")
    share = table["theory_mean_delay_us"] / table["deadline_us"]
    curves = table.groupby(["fading", "protocol.strategy", "network.snr_db"])
    rising = curves["theory_mean_delay_us"].is_monotonic_increasing
    return Claim(
        "Delay figures",
        "The mean delay is well below the deadline, and grows with τ_NACK",
        verdict(bool(rising.all()) and share.max() < 0.75),
        f"It is {share.min():.0%} to {share.max():.0%} of the deadline, "
        f"and grows along {rising.sum()} of {len(rising)} curves.",
    )


def _crypto(table: pd.DataFrame) -> Iterator[Claim]:
    curves = table.groupby(["protocol.strategy", "protocol.q_sum", "timing.nack"])["theory_pdv"]
    growth = curves.last() / curves.first()
    flat, rising = growth[NON_CUMULATIVE], growth[FULLY_CUMULATIVE]
    yield Claim(
        "PDV figure",
        "α leaves the non-cumulative PDV unchanged",
        verdict(bool((flat == 1).all())),
        f"From α = 0 to 1 it changes by a factor of at most {flat.max():g}.",
    )
    yield Claim(
        "PDV figure",
        "The fully-cumulative PDV grows with α",
        verdict(bool((rising > _SAME).all() and curves.is_monotonic_increasing.all())),
        f"In steps, by a factor of {rising.min():.3g} to {rising.max():.3g} from α = 0 to 1.",
    )


def _visibility(table: pd.DataFrame, packets: int) -> Claim:
    rows = table[
        (table["timing.nack"] == NACKS[0]) & (table["protocol.strategy"] == FULLY_CUMULATIVE)
    ]
    pdp = rows.set_index("network.snr_db")["theory_pdp"]
    return Claim(
        "Fast delay figure",
        f"{packets:,} packets suffice to measure η",
        verdict(pdp.min() * packets >= 10),
        f"η divides by the PDP, which for {FULLY_CUMULATIVE} is {pdp[10]:.2g} at 10 dB and "
        f"{pdp[20]:.2g} at 20 dB: no drop is to be expected.",
    )
