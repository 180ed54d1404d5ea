import numpy as np
import pandas as pd
import pytest

import simharq
import simharq_analysis
from support import ROOT, cli, cli_json, network, quietly

PER_COPY = ROOT / "tests" / "reference" / "logs" / "row_per_copy.txt"


def test_a_row_for_each_copy(tmp_path):
    columns = ["--column", "attempt=rv", "--column", "failed=corrupt"]
    found = cli_json("fit", PER_COPY, *columns, "--out", tmp_path / "mine.toml")
    assert (found["outage"], found["tried"]) == ([[0.5, 0.25]], [[4, 2]])
    assert cli_json("theory", tmp_path / "mine.toml")["pdp"] == pytest.approx(0.25)
    assert (
        "exists already" in cli("fit", PER_COPY, "--out", tmp_path / "mine.toml", status=2).stderr
    )
    assert "simharq fit" in cli("analyze", PER_COPY, "--deadline", 9, status=2).stderr


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"protocol__strategy": "fully-cumulative", "protocol__q": [4, 1, 1], "timing__crypto": 0.4},
        {
            "protocol__strategy": "one-hop-listening",
            "protocol__q": [3, 1, 2],
            "timing__forwarding": 0.2,
        },
        {"protocol__strategy": "clustered", "protocol__q": [4, 0, 2], "protocol__clusters": [2, 1]},
        {
            "traffic__kind": "periodic",
            "traffic__interval": 4,
            "protocol__expiry": True,
            "timing__deadline": 8,
        },
        {"feedback__loss": 0.1, "timing__ack_timeout": 2, "protocol__repetitions": [2, 1, 1]},
        {"timing__slot": 0.75, "timing__half_duplex": True, "timing__deadline": 8},
    ],
)
def test_simulate_export_fit_and_predict(changes, tmp_path):
    """The prediction is within four standard errors of a proportion among the log's packets."""
    timing = {"timing__nack": [0.5, 0.25, 1], "timing__deadline": 6}
    truth = network([0.1, 0.5, 0], 4, [3, 2, 3], network__fading="fast", **timing | changes)
    events = quietly(simharq.run, truth, packets=4000, record="events").events
    fitted = quietly(
        simharq.fit, simharq_analysis.export_csv(events, tmp_path / "log.csv")
    ).scenario
    assert (fitted.protocol.q, fitted.protocol.strategy) == (
        truth.protocol.q,
        truth.protocol.strategy,
    )
    right, predicted = (quietly(simharq.exact, scenario) for scenario in (truth, fitted))
    for share, found in ((right.pdp, predicted.pdp), (right.pdv, predicted.pdv)):
        assert found == pytest.approx(share, abs=4 * (share * (1 - share) / 4000) ** 0.5)


def test_a_testbed_that_logs_only_what_senders_do():
    truth = network([0, 0], 5, [3, 2], network__fading="fast", timing__nack=0.5)
    events = simharq.run(truth, packets=2000, record="events").events
    bare = events[events["event"].isin(["generate", "transmit", "deliver", "drop"])]
    bare = pd.DataFrame({name: bare[name] for name in ("time_ns", "packet", "hop", "event")})
    assert quietly(simharq.fit, bare).outage == quietly(simharq.fit, events).outage


def copies(failed):
    return pd.DataFrame({"attempt": 1, "failed": failed})


def test_where_nothing_failed_the_outage_is_an_upper_bound():
    fitted = quietly(simharq.fit, copies([0] * 1000))
    assert fitted.outage[0] == pytest.approx((1 - 0.05 ** (1 / 1000),), rel=1e-5)
    assert "upper 95% bound" in fitted.to_toml()


def test_bursts_are_warned_of():
    failed = np.random.default_rng(1).random(20_000) < 0.05
    assert "bursts" not in quietly(simharq.fit, copies(failed)).to_toml()
    assert "bursts" in quietly(simharq.fit, copies(failed[:2000].repeat(10))).to_toml()


def test_a_files_name_stays_a_comment(tmp_path):
    path = tmp_path / "a\n[run]\nseed=9.csv"
    copies([0, 1]).to_csv(path, index=False)
    assert quietly(simharq.fit, path).scenario.run.seed == 1
