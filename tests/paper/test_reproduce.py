import math
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ncx2

import simharq
from released import surface
from simharq.paper import run
from simharq.paper.algorithms import trials
from simharq.paper.changes import read_changes
from simharq.paper.figures import draw
from simharq.paper.points import Effort
from simharq.sweeps import curves
from simharq_analysis.pictures.style import save
from support import cli, cli_json, quietly

LITTLE = Effort(packets=500, seed=1, workers=1)
FIVE = [0.1, 0.5, 0.1, 0.3, 0.7]


def fast_pdp(los, q, snr_db, rate=1):
    los, q = np.array(los), np.array(q)
    threshold = 2 * (2**rate - 1) / 10 ** (snr_db / 10) / (1 - los)
    return -np.expm1(np.log1p(-ncx2.cdf(threshold, 2 * q, 2 * q * los / (1 - los))).sum(axis=-1))


def save_quickly(figure, path):
    """One figure in earnest; the others once, coarsely and with no layout."""
    if path.stem == "fast-list-size":
        save(figure, path)
    elif path.suffix == ".png":
        figure.set_layout_engine(None)
        figure.savefig(path, dpi=30)
    else:
        path.touch()


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """One short run of the command: its JSON, its folder, and what the call returned."""
    folder, results, reproduce = tmp_path_factory.mktemp("paper"), [], run.reproduce

    def keep(*arguments, **options):
        results.append(reproduce(*arguments, **options))
        return results[0]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(run, "reproduce", keep)
        patch.setattr(run, "save", save_quickly)
        # Finding the steps takes long; one figure's are checked below.
        patch.setattr(curves, "staircase", lambda *_: None)
        options = ["--set", "protocol.q_sum=[8, 12, 16]", "--set", "timing.nack=50 ns"]
        document = cli_json(
            "reproduce", "--packets", 500, "--workers", 1, "--out", folder, *options
        )
    return document, folder, results[0]


def test_the_eleven_figures_and_what_was_set(whole):
    document, folder, _ = whole
    assert surface.recorded("reproduce") <= set(surface.json_keys("$", document))
    assert [len(list(folder.glob(f"*-*.{kind}"))) for kind in ("png", "pdf", "csv")] == [11] * 3
    assert (folder / "fast-list-size.pdf").read_bytes().startswith(b"%PDF")
    assert document["changes"] == {"protocol.q_sum": [8, 12, 16], "timing.nack": 0.05}
    text = (folder / "README.md").read_text(encoding="utf-8")
    assert "no match to its pictures is claimed" in text
    assert "protocol.q_sum = [8, 12, 16]; timing.nack = 0.05" in text
    sizes = pd.read_csv(folder / "slow-list-size.csv").query("curve == 'exhaustive search'")
    assert sizes["candidates"].tolist() == [
        math.comb(q_sum - 1, hops - 1) for hops in (4, 5) for q_sum in (8, 12, 16)
    ]


def test_the_verdicts(whole):
    claims = whole[0]["claims"]

    def places(verdict):
        return [claim["where"] for claim in claims if claim["verdict"] == verdict]

    assert len(claims) == 28
    assert places("fails") == ["System model", "Problems 1 and 4"]
    assert places("holds under conditions") == [
        *("Theorem 2", "Algorithm 1", "Theorem 6", "Algorithm 2"),
        *("Profile figures", "Fast delay figure"),
    ]


@pytest.mark.parametrize("snr_db", [5, 20])
def test_the_misses_of_ftml_against_brute_force(whole, snr_db):
    tried = trials("fast", snr_db)
    for trial in [*tried[:3], max(tried, key=lambda trial: trial.miss)]:
        los, q_sum = trial.scenario.network.los, trial.scenario.protocol.q_sum
        every = [np.diff([0, *cuts, q_sum]) for cuts in combinations(range(1, q_sum), len(los) - 1)]
        q = quietly(simharq.exact, trial.scenario.updated({"protocol.q": "ftml"})).q
        least = fast_pdp(los, every, snr_db).min()
        assert trial.miss == pytest.approx(fast_pdp(los, q, snr_db) / least, rel=1e-6)


def test_the_high_snr_pdp_is_the_form_itself(whole):
    table = whole[2].tables["fast-pdp-by-method"].dropna(subset="high_snr_pdp")
    assert set(table["network.snr_db"]) == {5, 20}
    row = table.set_index(["network.snr_db", "hops", "protocol.q_sum"]).loc[20, 5, 12]
    q = [3, 2, 3, 2, 2]
    forms = [
        (math.exp(-c / (1 - c)) / (1 - c) / 100) ** own / math.factorial(own)
        for c, own in zip(FIVE, q, strict=True)
    ]
    assert row["q"] == str(q)
    assert row["high_snr_pdp"] == pytest.approx(1 - math.prod(1 - form for form in forms))
    assert row["theory_pdp"] == pytest.approx(fast_pdp(FIVE, q, 20))


def test_rare_drops_are_sampled(whole):
    table = pd.concat(rows for rows in whole[2].tables.values() if "rare" in rows)
    assert (table["rare"] == (table["theory_pdp"] < 1e-4)).all()
    rare = table[table["rare"]]
    assert rare["theory_pdp"].min() < 1e-15
    # A seeded run of 500 packets a point: this tells a point from its neighbours, no more.
    assert (rare["pdp"] / rare["theory_pdp"]).between(0.2, 5).all()


def test_panels_that_are_compared_have_one_scale(whole):
    for name, figure in whole[2].figures.items():
        scales = [(axes.get_yscale(), axes.get_xlim(), axes.get_ylim()) for axes in figure.axes]
        if name.endswith("profiles"):
            assert len(set(scales)) == 1
        elif len(scales) > 1:
            assert [scale[::2] for scale in scales[::2]] == [scale[::2] for scale in scales[1::2]]


def test_the_deadline_and_q_are_shown(whole):
    figures = whole[2].figures
    for axes in figures["slow-delay-and-eta"].axes[:2]:
        assert axes.get_ylim()[1] > 12
        assert [text.get_text() for text in axes.texts] == ["deadline, 12 µs"]
    assert "q = [12, 0, 0, 0, 0]" in figures["slow-pdv-by-alpha"].axes[1].get_title()


def test_every_key_reaches_the_figures():
    los, q = [0.2, 0.3, 0.4, 0.5, 0.6], [3, 2, 2, 2, 1]
    _, chosen = read_changes(
        {
            "network.los": [[0.3] * 4, los],
            "network.snr_db": "7 dB",
            "network.rate": 2,
            "protocol.q_sum": [6, 7],
            "protocol.q": q,
            "timing.nack": 0.1,
            "timing.feedback_cost": "every-attempt",
        }
    )
    methods = quietly(draw, "fast-pdp-by-method", chosen, LITTLE)
    assert methods.table.query("curve == 'uniform'")["theory_pdp"].tolist()[::3] == pytest.approx(
        [fast_pdp([0.3] * 4, [2, 2, 1, 1], 7, 2), fast_pdp(los, [2, 2, 1, 1, 1], 7, 2)]
    )
    alphas = quietly(draw, "slow-pdv-by-alpha", chosen, LITTLE)
    assert alphas.table["q"].unique().tolist() == [str(q), "[10, 0, 0, 0, 0]"]
    # n attempts of 1.1 µs and 4 relays' crypto pass 10 µs just after α = (10 − 1.1·n) / 4.
    steps = [line for line in alphas.figure.axes[0].lines if line.get_gid() == "exact"][1]
    assert steps.get_xdata()[1:-1] == pytest.approx([0.025, 0.3, 0.575, 0.85], abs=0.0011)
    assert alphas.chosen == (
        f"los {los}; 7 dB; rate 2; q_sum 10; τ_NACK 0.1 µs; non-cumulative q {q}; "
        "feedback_cost every-attempt"
    )
    # What the paper states stays: its q_sum 12, which this q does not fit.
    profiles = quietly(draw, "fast-delay-profiles", chosen, LITTLE)
    assert "non-cumulative q optimal" in profiles.chosen
    first = profiles.table.iloc[0]
    assert first["delay_us"] == pytest.approx(5 * 1.1)
    assert first["theory_probability"] == pytest.approx(1 - fast_pdp(FIVE, [1] * 5, 5))


def test_a_pdp_that_no_axis_can_hold_is_refused():
    _, chosen = read_changes({"network.los": [0.995] * 5})
    with pytest.raises(simharq.InputError, match="too small to draw"):
        quietly(draw, "fast-delay-and-eta", chosen, LITTLE)


@pytest.mark.parametrize(
    ("assignments", "message"),
    [
        ("network.fading=fast", "network.fading: is not among the parameters"),
        ("snr_db=9", "did you mean network.snr_db?"),
        ("run.packets=9", "use --packets"),
        ("network.snr_db=[5,5,5,5,5]", "network.snr_db: must be one value"),
        ("network.rate=high", "network.rate: 'high' is not a finite number"),
        ("network.los=[0.1,0.2]", "network.los: the paper has 4 and 5 hops"),
        ("network.los=[0,0,0,1]", "every los below 1"),
        ("network.los=[0,0,0,0] network.los=[0,0,0,0,0]", "names network.los twice"),
        ("protocol.q_sum=4", "protocol.q_sum: 4 is out of range"),
        ("protocol.q=ftml", "protocol.q: 'ftml' is not known"),
        ("protocol.q=[2,2,2,2,2] protocol.q_sum=12", "adds up to 10, but protocol.q_sum is 12"),
        ("timing.nack=[1,2,3,4]", "timing.nack: has 4 values"),
        ("timing.nack=1ms", "timing.nack: 1000 µs is too long"),
    ],
)
def test_what_cannot_be_set_is_refused_by_name(assignments, message, tmp_path):
    options = [word for each in assignments.split() for word in ("--set", each)]
    assert message in cli("reproduce", "--out", tmp_path / "out", *options, status=2).stderr
    assert not (tmp_path / "out").exists()
