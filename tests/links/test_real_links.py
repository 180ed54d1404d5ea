"""Curves, measured links, traces and the link budget."""

import gzip
import json
import math

import mpmath
import pandas as pd
import pytest
from scipy import stats

import simharq
from generated import CURVE
from support import ROOT, cli, cli_json, network, quietly

LDPC = json.loads((ROOT / "tests" / "reference" / "ldpc_harq.json").read_text())
TWO_POINTS = {"snr_db": [0, 2], "bler": [0.5, stats.norm.sf(1)]}


def with_curve(curve, los=1, snr_db=1, q=1, **changes):
    return network([los], snr_db, [q], network__bler=curve, **changes)


def test_a_real_codes_chase_counts_follow_from_its_curve():
    """Each of three counts is within its binomial noise, at a level of 0.1%."""
    awgn, counts = LDPC["awgn"], LDPC["rayleigh_chase"]
    curve = {
        "snr_db": [p["snr_db"] for p in awgn],
        "bler": [p["failed"] / p["blocks"] for p in awgn],
    }
    for copies, failing in enumerate(counts["still_failing"], 1):
        pdp = simharq.exact(with_curve(curve, 0, 2, copies, network__fading="fast")).pdp
        assert stats.binomtest(failing, counts["packets"], pdp).pvalue > 1e-3


@pytest.mark.parametrize(("snr_db", "score"), [(1, 0.5), (-4, -2), (8, 4)])
def test_the_curve_is_a_line_in_db_and_goes_on_past_its_ends(snr_db, score):
    assert quietly(simharq.exact, with_curve(TWO_POINTS, snr_db=snr_db)).pdp == pytest.approx(
        stats.norm.sf(score)
    )


@pytest.mark.parametrize(("los", "snr_db", "copies"), [(0, 30, 3), (0.9, 12, 2), (0.999, 9, 1)])
@pytest.mark.parametrize("fading", ["slow", "fast"])
def test_the_average_over_fading_against_mpmath(los, snr_db, copies, fading):
    order, k_factor = copies if fading == "fast" else 1, los / (1 - los)
    unit = 10 ** (snr_db / 10) * (1 - los) * copies / order

    def failing(energy):
        sight = order * k_factor
        density = energy ** (order - 1) * mpmath.exp(-energy - sight) / mpmath.gamma(order)
        return (
            density
            * mpmath.hyp0f1(order, sight * energy)
            * mpmath.ncdf(-5 * mpmath.log10(energy * unit))
        )

    edges = [0, *(10 ** (db / 10) / unit for db in range(-20, 22))]
    near = [order * k_factor * (1 + step / 50) for step in range(-20, 20)] if los > 0.99 else []
    exact = quietly(
        simharq.exact, with_curve(TWO_POINTS, los, snr_db, copies, network__fading=fading)
    )
    assert exact.pdp == pytest.approx(
        float(mpmath.quad(failing, sorted(edges + near))), rel=1e-7, abs=0
    )


@pytest.mark.parametrize(
    "changes",
    [
        *(
            {"network__fading": f, "protocol__combining": c}
            for f in ("slow", "fast")
            for c in ("chase", "none")
        ),
        {
            "network__outage": [[1e-3, 1e-7], [1e-2, 1e-5, 1e-8]],
            "network__los": None,
            "network__snr_db": None,
            "network__bler": None,
        },
    ],
)
def test_rare_events_agree_with_theory(changes):
    scenario = network([0.7, 0.5], 35, [3, 3], **{"network__bler": CURVE} | changes)
    result = quietly(simharq.run, scenario, rare=True, packets=30_000)
    assert result.metrics.pdp == pytest.approx(result.exact.pdp, rel=0.08)


@pytest.mark.parametrize(
    "text",
    [
        "snr_db,bler\n0,0.5\n2,0.1\n",
        "My code\n\nBLER;SNR (dB);blocks\n0,1;2;900\n0,5;0;900\n",
        "# snr_db bler\n0   5e-1\n2   1e-1",
        "SNR [dB]\tBLER (%)\n0\t50\n2\t10\n",
        "snr,bler\ndB,-\n0,50%\n2,10 %\n",
    ],
)
@pytest.mark.parametrize("packing", [str.encode, lambda text: gzip.compress(text.encode("utf-16"))])
def test_a_curve_is_read_in_the_forms_of_a_log(text, packing, tmp_path):
    (tmp_path / "curve.csv").write_bytes(packing(text))
    curve = with_curve(tmp_path / "curve.csv").to_dict()["network"]["bler"]
    assert (curve["snr_db"], curve["bler"]) == ([0, 2], [0.5, 0.1])


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        ("0,0.5\n1,0.1\n2,0.4\n", "line 4: bler '0.4' is above"),
        ("0,50\n1,10\n", "line 2: bler '50' .* % sign"),
        ("0,0.5\n0,0.1\n", "line 3: snr_db '0' repeats"),
        ("0,0.5\n1,\n", "line 3: bler is empty"),
        ("0,1\n1,1\n", "never falls"),
    ],
)
def test_an_ambiguous_curve_is_refused_by_line(rows, complaint, tmp_path):
    (tmp_path / "curve.csv").write_text("snr_db,bler\n" + rows)
    with pytest.raises(simharq.ScenarioError, match=complaint):
        with_curve(tmp_path / "curve.csv")


def test_wiggles_are_pooled_and_a_bare_step_gets_stand_ins():
    wiggly = {"snr_db": [0, 1, 2, 3], "bler": [0.5, 1e-4, 2e-4, 1e-6]}
    middle = stats.norm.sf(stats.norm.isf([1e-4, 2e-4]).mean())
    assert simharq.exact(with_curve(wiggly, snr_db=1.5)).pdp == pytest.approx(middle)
    with pytest.warns(simharq.SimharqWarning, match="stand in"):
        assert simharq.exact(
            with_curve({"snr_db": [-9, 0, 2, 9], "bler": [1, 1, 0, 0]})
        ).pdp == pytest.approx(0.5)
    with pytest.warns(simharq.SimharqWarning, match="100% of the failures rest on the extended"):
        simharq.exact(with_curve(TWO_POINTS, snr_db=8))


def test_a_noisy_floor_stays_a_floor():
    curve = {"snr_db": [-4, -3, 0, 2, 4], "bler": [0.98, 0.99, 0.5, 1e-4, 1.2e-4]}
    for snr_db in (2, 4):
        assert 1e-4 < simharq.exact(with_curve(curve, snr_db=snr_db)).pdp < 1.2e-4


def test_an_extended_end_that_contradicts_a_zero_is_warned_of():
    curve = {"snr_db": [0, 1, 2], "bler": [0.99, 0.98, 0]}
    with pytest.warns(simharq.SimharqWarning, match="is 0 at 2 dB"):
        simharq.exact(with_curve(curve, snr_db=0.5))


def test_a_trace_holds_one_hop_and_may_have_dates(tmp_path):
    path = tmp_path / "trace.csv"
    scenario = tmp_path / "one.toml"
    scenario.write_text('[network]\nsnr_trace = ["trace.csv"]\n[protocol]\nq = [1]\n')
    path.write_text("time_ms,hop,snr_db\n0,1,10\n1,2,-10\n")
    with pytest.raises(simharq.InputError, match="'hop' has several values"):
        simharq.load(scenario)
    path.write_text("timestamp,snr_db\n2024-01-01T00:00:00.1Z,10\n2024-01-01T00:00:00.11Z,-10\n")
    assert list(simharq.load(scenario).network.snr_trace[0].times_ns) == [0, 10**7]


def test_a_rounded_rate_that_drifts_against_the_slots_is_warned_of():
    scenario = network(
        [1],
        30,
        [1],
        timing__slot=500,
        timing__deadline=900,
        traffic__kind="periodic",
        traffic__interval="1.5 kHz",
    )
    with pytest.warns(simharq.SimharqWarning, match="not quite 4/3 of a frame"):
        simharq.trace(scenario, packet=3)


def test_a_sionna_table_and_a_trace_are_not_needed_again(tmp_path):
    mcs = {"7": {"SNR_db": [0, 2, 4], "CBS": {"100": {"BLER": [0.9, 0.1, 0]}}}}
    (tmp_path / "table.json").write_text(
        json.dumps({"category": {"1": {"index": {"1": {"MCS": mcs}}}}})
    )
    pd.DataFrame({"time_ms": range(500), "snr_db": [i % 7 - 2 for i in range(500)]}).to_csv(
        tmp_path / "hop.csv", index=False
    )
    (tmp_path / "s.toml").write_text(
        '[network]\nsnr_trace = ["hop.csv"]\n'
        'bler = {file = "table.json", mcs = 7, block_bits = 100}\n'
        "[protocol]\nq = [2]\n"
        '[traffic]\nkind = "periodic"\ninterval = "10 kHz"\n[run]\npackets = 4000\n'
    )
    assert (
        "its values are 7"
        in cli(
            "run", tmp_path / "s.toml", "--set", 'network.bler={file="table.json", mcs=8}', status=2
        ).stderr
    )
    first = cli_json("run", tmp_path / "s.toml", "--out", tmp_path / "out")
    cli("sweep", tmp_path / "s.toml", "--vary", "timing.nack=0,1", "--out", tmp_path / "swept")
    for name in ("table.json", "hop.csv"):
        (tmp_path / name).unlink()
    assert 0 < cli_json("run", tmp_path / "out")["pdp"] == first["pdp"]
    assert cli_json("sweep", tmp_path / "swept", "--out", tmp_path / "swept")["reused"] == 2


@pytest.mark.parametrize("engine", ["simpy", "batch"])
def test_each_sample_holds_until_the_next_and_the_trace_repeats(engine):
    """It is bad from 2 to 3 µs in every 4, counted from its first sample."""
    scenario = simharq.Scenario(
        network={"snr_trace": [{"time_us": [50, 52, 53], "snr_db": [3, -3, 3]}]},
        protocol={"q": [1]}, timing={"transmission": 0.1, "processing": 0},
        traffic={"kind": "times", "times": [0, 1.8, 2, 2.9, 3, 4, 6.5]},
    )  # fmt: skip
    with pytest.warns(simharq.SimharqWarning, match="repeats"):
        packets = simharq.run(scenario, engine=engine, record="packets").packets
    assert packets.index[packets["outcome"] == "dropped"].tolist() == [2, 3, 6]
    with pytest.raises(simharq.ScenarioError, match=r"row 3: time_us .* is not after"):
        scenario.updated({"network.snr_trace": [{"time_us": [0, 2, 1], "snr_db": [0, 0, 0]}]})


def test_copies_past_the_end_of_a_measured_list_never_help():
    scenario = simharq.Scenario(network={"outage": [[0.4, 0.1]]}, protocol={"q": [5]})
    exact = simharq.exact(scenario)
    assert (exact.pdp, exact.copies, exact.snr_db) == (pytest.approx(0.1), pytest.approx(1.7), None)
    assert simharq.run(scenario, packets=50, record="events").events["snr"].isna().all()
    with pytest.raises(simharq.ScenarioError, match=r"network\.snr_db: means nothing beside"):
        scenario.updated({"network.snr_db": 5})


@pytest.mark.parametrize(
    ("model", "loss_db"),
    [
        ("free-space", 92.4478), ("inf-los", 93.84), ("inf-sl", 104), ("inf-dl", 110),
        ("inf-sh", 98.4), ("inf-dh", 97.43),
    ],
)  # fmt: skip
def test_the_link_budget_by_hand(model, loss_db):
    """100 m at 10 GHz; 10 MHz with a noise figure of 7 dB hold −97 dBm."""
    radio = {"distance_m": 100, "tx_power_dbm": "20 dBm", "carrier_ghz": 10, "bandwidth_mhz": 10}
    scenario = simharq.Scenario(
        network={"los": [0]}, radio=radio | {"path_loss": model, "gain_db": 3}, protocol={"q": [1]}
    )
    exact = simharq.exact(scenario)
    assert exact.snr_db == pytest.approx((120 - loss_db,), abs=1e-4)
    plan = simharq.plan(scenario, target_pdv=0.01, solve_for="tx_power_dbm")
    assert plan.value == pytest.approx(loss_db - 100 - 10 * math.log10(-math.log(0.99)), abs=1.1e-3)
    with pytest.warns(simharq.SimharqWarning, match=r"radio\.distance_m 0\.01 is"):
        simharq.exact(scenario.updated({"radio.distance_m": 0.01}))


def test_text_suits_the_deadline_and_json_stays_in_microseconds():
    assert "deadline 250 ms" in cli("theory", "tsch-line").stdout
    assert cli_json("theory", "tsch-line")["deadline_us"] == 250_000
