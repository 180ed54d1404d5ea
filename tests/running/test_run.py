import json
import math
import signal

import pyarrow.parquet as pq
import pytest

import simharq
import simharq_analysis
from support import FIVE_HOP_Q, clear_air, five_hop, network, quietly

TEACHING = [name for name in simharq.scenarios() if simharq.load(name).expect]


@pytest.mark.parametrize("name", TEACHING)
def test_a_bundled_scenario_meets_its_own_expectations(name):
    assert simharq.run(name).unmet_expectations == ()


def test_an_unmet_expectation_shows_wanted_beside_got():
    scenario = clear_air([2], run__packets=3, expect=[{"delay": 2, "attempts": 1}])
    (miss,) = simharq.run(scenario).unmet_expectations
    assert str(miss) == "expect[1], packet 0: delay wanted 2 µs, got 1 µs (and 2 more packets)"


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"script": [{"attempt": 2, "decode": "fail"}]}, r"script\[1\] never fired"),
        ({"timing__crypto_alpha": 1}, "timing.crypto_alpha has no effect"),
        ({"traffic__queue_capacity": 1}, "traffic.queue_capacity has no effect"),
        ({"sweep": {"timing.nack": [0, 1]}}, r"\[sweep\] is left aside"),
    ],
)
def test_no_setting_is_silently_ignored(changes, warning):
    with pytest.warns(simharq.SimharqWarning, match=warning):
        simharq.run(clear_air([2], **changes))


@pytest.mark.parametrize("record", ["summary", "packets", "events"])
def test_a_run_folder_gives_its_result_again(record, tmp_path):
    result = simharq.run("five-hop", packets=300, seed=5, record=record, out=tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["format_version"], summary["q"], summary["seed"]) == (1, FIVE_HOP_Q, 5)
    for metrics in (simharq.run(tmp_path).metrics, simharq_analysis.analyze(tmp_path)):
        assert (metrics.pdp_ci, metrics.mean_delay_us) == (
            result.metrics.pdp_ci,
            summary["mean_delay_us"],
        )
    tables = list(tmp_path.glob("*.parquet"))
    assert len(tables) == ["summary", "packets", "events"].index(record)
    for table in tables:
        stored = pq.read_schema(table).metadata
        assert [stored[key] for key in (b"format_version", b"deadline_ns", b"hops")] == [
            b"1",
            b"12000",
            b"5",
        ]


def test_earlier_results_are_replaced_only_when_asked_and_then_wholly(tmp_path):
    simharq.run("five-hop", packets=10, record="events", out=tmp_path)
    with pytest.raises(simharq.InputError, match="--overwrite"):
        simharq.run("five-hop", packets=20, out=tmp_path)
    with pytest.raises(simharq.InputError, match="gain source"):
        simharq.run("five-hop", packets=20, out=tmp_path, overwrite=True, gains=lambda *_: -1)
    assert simharq_analysis.analyze(tmp_path).packets == 10
    simharq.run("five-hop", packets=20, out=tmp_path, overwrite=True)
    assert simharq_analysis.analyze(tmp_path).packets == 20


def test_a_run_stops_at_the_precision_and_its_scenario_repeats_it():
    result = simharq.run(network([0], 20, [1]), precision=0.05)
    needed = (1 / -math.expm1(-0.01) - 1) / 0.05**2
    assert result.precision_met
    assert 0.8 * needed < result.metrics.packets < 1.5 * needed
    assert simharq.run(result.scenario).metrics.pdp == result.metrics.pdp


def test_a_packet_limit_that_comes_first_is_warned_of():
    with pytest.warns(simharq.SimharqWarning, match="limit of 1,000 packets came before"):
        assert simharq.run("five-hop", precision=0.001, packets=1000).precision_met is False


@pytest.mark.parametrize("changes", [{}, {"traffic__kind": "periodic", "traffic__interval": 4}])
def test_ctrl_c_keeps_what_was_done(changes, tmp_path):
    def press(done, total):
        signal.raise_signal(signal.SIGINT)

    pressed = iter([press])
    with pytest.raises(simharq.Interrupted) as caught:
        quietly(
            simharq.run, five_hop(**changes), packets=10**9, record="packets", out=tmp_path,
            progress=lambda *done: [action(*done) for action in pressed],
        )  # fmt: skip
    with pytest.warns(simharq.SimharqWarning) as warnings:
        stored = simharq_analysis.analyze(tmp_path)
    assert "was interrupted" in str(warnings[0].message)
    assert 0 < stored.packets == caught.value.result.metrics.packets < 10**7


def test_too_much_simulated_time_is_refused():
    with pytest.raises(simharq.ScenarioError, match=r"^run\.packets: .*simulated time"):
        simharq.run(five_hop(timing__transmission="100 s"), packets=10**7)


def test_results_show_in_a_notebook_with_names_as_text():
    result = simharq.run(five_hop(name="<i>$\\bad$"), packets=100)
    assert "&lt;i&gt;" in result._repr_html_()
    assert result.plot()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("interval", "options", "obstacle"),
    [(1.1, {}, "never settles"), (6, {"rare": True}, "knows these links only")],
)
def test_a_precision_that_is_out_of_reach_ends_the_run(interval, options, obstacle, monkeypatch):
    monkeypatch.setattr("simharq.engines.rare.queued.cells._TILTED", 500)
    scenario = network([0.123], 5, [2], traffic__kind="poisson", traffic__interval=interval)
    with pytest.warns(simharq.SimharqWarning) as said:
        result = simharq.run(
            scenario.updated({"network.snr_db": 40 if options else 5}), precision=1e-6, **options
        )
    assert any(obstacle in str(warning.message) for warning in said)
    assert result.precision_met is False
