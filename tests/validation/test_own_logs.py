"""`validate` on logs that it has not simulated itself. Its level is 0.1%."""

import numpy as np
import pandas as pd
import pytest

import simharq
from support import cli, cli_json, five_hop, quietly

TRUE = five_hop(network__fading="fast", timing__nack=0.8)


def measured(seed, scenario=TRUE, packets=20_000, jitter_ns=30):
    """A row for each packet, with clocks that jitter."""
    table = simharq.run(scenario, packets=packets, seed=seed, record="packets").packets
    noise = np.random.default_rng(seed).normal(0, jitter_ns, packets).round()
    arrived = table["generated_ns"] + table["delay_ns"].astype(float) + noise
    return pd.DataFrame({"seq": table["packet"], "tx_ns": table["generated_ns"], "rx_ns": arrived})


def verdict(log, scenario=TRUE):
    return quietly(simharq.validate, scenario, log=log).verdict


@pytest.mark.parametrize("record", ["summary", "packets", "events"])
def test_a_run_folder(record, tmp_path):
    simharq.run("five-hop", packets=3000, record=record, out=tmp_path)
    assert cli_json("validate", "five-hop", "--log", tmp_path)["verdict"] == "agree"
    assert (
        "FAILS"
        in cli(
            "validate", "five-hop", "--log", tmp_path, "--set", "network.snr_db=6", status=1
        ).stdout
    )


def test_jitter_and_bursts_raise_no_false_alarm():
    """Of 40 logs, a sound test rejects one with a chance of 4%."""
    for seed in range(20):
        assert verdict(measured(seed, jitter_ns=10 * seed)) == "agree"
        # Every packet shares its fate with nineteen others.
        bursty = measured(seed, packets=1000).loc[np.arange(1000).repeat(20)]
        bursty = pd.DataFrame({"delay_ns": (bursty["rx_ns"] - bursty["tx_ns"]).to_numpy()})
        assert verdict(bursty) != "disagree"


@pytest.mark.parametrize("changes", [{"network.snr_db": 5.5}, {"timing.processing": 1.5}])
def test_a_wrong_theory_is_rejected(changes):
    assert verdict(measured(1), TRUE.updated(changes | {"timing.deadline": 12})) == "disagree"


def test_it_says_what_it_left_out():
    validation = quietly(simharq.validate, TRUE, log=measured(2).dropna().drop(columns="seq"))
    assert validation.verdict == "agree"
    assert [what.split()[:2] for what in validation.left_out] == [
        ["the", "PDP"],
        ["differences", "in"],
        ["each", "hop's"],
    ]
    assert (
        "simulates nothing"
        in cli("validate", "five-hop", "--log", "x.csv", "--seed", 3, status=2).stderr
    )
    assert "add --log" in cli("validate", "five-hop", "--gaps", "lost", status=2).stderr
