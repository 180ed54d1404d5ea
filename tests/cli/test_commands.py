import pytest

import simharq
from support import cli, cli_json

METRICS = "pdp p_late pdv eta mean_delay_us delay_profile"
BUDGETS = "q q_sum deadline_us counter_bits"
COUNTS = "packets delivered late dropped unfinished pdp_ci pdv_ci drops"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("command", "keys"),
    [
        ("theory five-hop", f"{METRICS} {BUDGETS} log10_pdp"),
        ("theory five-hop --set network.los=[1]", f"{METRICS} {BUDGETS} log10_pdp"),
        ("run five-hop", f"{METRICS} {BUDGETS} {COUNTS} engine seed elapsed_s"),
        ("run five-hop --set network.snr_db=-90", METRICS),
        ("run five-hop --rare --packets 2e3", f"{METRICS} {COUNTS} effective_samples"),
        ("validate five-hop --packets 500", "verdict checks"),
        ("allocate five-hop --method list", "method q pdp pdv candidates"),
        ("plan five-hop --target-pdv 0.43 --solve-for nack", "solve_for value q pdv"),
        (
            "trace five-hop --packet 3",
            "packet outcome delay_us attempts drop_hop drop_reason events",
        ),
        ("scenarios five-hop", "name toml"),
    ],
)
def test_json_keys_and_the_same_as_text(command, keys):
    assert set(keys.split()) <= set(cli_json(*command.split()))
    assert len(cli(*command.split()).stdout.splitlines()) > 1


def test_set_takes_toml_values_and_bare_words():
    changes = ["network.fading=fast", "timing.nack=800 ns", "protocol.q=[12,0,0,0,0]"]
    changes += ["protocol.strategy=fully-cumulative", "network.snr_db=20"]
    document = cli_json("theory", "five-hop", *(f"--set={change}" for change in changes))
    assert document["pdp"] == pytest.approx(1.5275e-16, rel=1e-4, abs=0)
    assert document["counter_bits"] == 4


def test_a_run_is_analysed_exported_and_analysed_again(tmp_path):
    ran = cli_json("run", "five-hop", "--packets", 300, "--record", "events")
    folder = tmp_path / "results" / "five-hop-1"
    cli("analyze", folder, "--out", folder, "--export-csv", "log.csv")
    again = cli_json("analyze", "log.csv")
    assert all(again[key] == ran[key] for key in f"{METRICS} {COUNTS}".split())
    assert cli_json("analyze", folder, "--deadline", "4 us")["pdv"] == 1
    assert {path.name for path in folder.glob("*.png")} == {
        "analysis.png", "delay_profile.png",
        *(f"{of}{kind}.png" for of in ("", "analysis_") for kind in ("tail", "split", "hops")),
    }  # fmt: skip


def test_a_printed_scenario_is_one_to_start_from(tmp_path):
    assert [entry["name"] for entry in cli_json("scenarios")] == list(simharq.scenarios())
    (tmp_path / "mine.toml").write_bytes(cli("scenarios", "lost-ack").stdout_bytes)
    assert "Expectations: all 1 met" in cli("run", "mine.toml").stdout


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("run lost-ack --set timing.processing=0.6", "delay wanted 2 µs, got 2.2 µs"),
        ("validate five-hop --packets 3000 --set network.snr_db=7 --against five-hop", "disagree"),
        ("allocate five-hop --max-pdv 0.1", "no q has a PDV of at most 0.1"),
        ("plan five-hop --target-pdv 0.1 --solve-for deadline", "the least PDV is 0.42304"),
        ("run five-hop --precision 1e-4 --packets 100", "limit of 100 packets"),
    ],
)
def test_what_is_not_met_exits_1(command, said):
    assert said in cli(*command.split(), status=1).output


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("run five-hops", "did you mean five-hop?"),
        ("run five-hop --set timing.nak=1", "did you mean timing.nack?"),
        ("run five-hop --set timing.nack", "write section.key=value"),
        ("run five-hop --packets 0", "run.packets"),
        ("run five-hop --engine quick", "auto, simpy, batch"),
        ("run five-hop --rare --record events", "--rare"),
        ("run blockage --workers 2", "traffic.kind"),
        ("theory lost-ack", "theory does not cover a script"),
        ("analyze nowhere.csv", "No such file"),
        ("analyze .", "no run folder"),
        ("allocate five-hop --method ftml", "needs fast fading"),
        ("plan five-hop --target-pdv 0.1", "--solve-for"),
        ("trace blockage --packet 3", "use 0 to 2"),
        ("trace five-hop --out chart.gif", ".svg"),
        ("trace five-hop --packet 3 --until 5", "packet 3 is not in that window"),
        ("trace log.csv --set timing.nack=1", "not simulated again"),
        ("run five-hop --set script.hop=2", "list of entries"),
        ("sweep five-hop --vary expect.packet=0,1", "list of entries"),
        ("sweep five-hop", "nothing varies"),
        ("sweep five-hop --vary timing.nack=1:0:0.1", "never reaches its end"),
        ("sweep five-hop --vary run.seed=1,2 --seed 3", "both set and varied"),
    ],
)
def test_bad_input_exits_2_with_its_cause(command, said):
    result = cli(*command.split(), "--json", status=2)
    assert said in result.stderr
    assert not result.stdout


def test_terminal_markup_in_a_name_stays_text():
    assert "[red]x[/]:" in cli("run", "five-hop", "--set", 'name="[red]x[/]"').stdout
    assert "control character" in cli("run", "five-hop", "--set", "name=\x1b[2J", status=2).stderr


def test_every_commands_help_has_an_example():
    listing = cli("--help").stdout.partition("Commands:")[2].partition("Example")[0]
    names = [line.split()[0] for line in listing.strip().splitlines()]
    assert len(names) > 10
    assert all(f"Example:\n    simharq {name}" in cli(name, "--help").stdout for name in names)
