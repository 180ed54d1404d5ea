"""Scenario files as people save them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simharq
from generated import damaged, scenarios
from simharq.scenario.chain import chain_of
from simharq.scenario.settings import KEYS
from support import examples, five_hop, network, quietly

PLAIN = """\
name = "x"
[network]
los = [0.1, 0.5]
snr_db = 5
[protocol]
strategy = "fully-cumulative"
q_sum = 6
[timing]
nack = "0.5 µs"
[run]
packets = 1000000
"""


@pytest.fixture
def load(tmp_path):
    def from_content(content):
        path = tmp_path / "mes scénarios.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return simharq.load(path)

    return from_content


def problems(call, *arguments, **options):
    with pytest.raises(simharq.ScenarioError) as caught:
        call(*arguments, **options)
    return dict(caught.value.problems)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_encodings_and_line_endings(load, encoding, newline):
    assert load(PLAIN.replace("\n", newline).encode(encoding)) == load(PLAIN)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("µs", "μs"),
        ('"0.5 µs"', '"500NS"'),
        ('"0.5 µs"', "0.5"),
        ("[network]\nlos", "[Network]\nLOS"),
        ("fully-cumulative", "Fully_Cumulative"),
        ("snr_db = 5", 'snr_db = "5 dB"'),
        ("1000000", "1e6"),
    ],
)
def test_other_spellings(load, old, new):
    assert load(PLAIN.replace(old, new)) == load(PLAIN)


def test_every_mistake_is_reported_at_once(load):
    text = (
        PLAIN.replace('"0.5 µs"', "0,5")
        .replace("snr_db = 5", "snr_bd = 5\nk_factor_db = [1, 2]")
        .replace("fully-cumulative", "fuly-cumulative")
    )
    found = problems(load, text + "[[script]]\nhop = 0\ndecode = 'fail'\n")
    assert "decimals with a point" in found["line 10"]
    assert "did you mean network.snr_db?" in found["network.snr_bd"]
    assert "network.k_factor_db" in found["network.los"]
    assert "did you mean 'fully-cumulative'?" in found["protocol.strategy"]
    assert "out of range" in found["script[1].hop"]


def test_a_newer_format_is_named(load):
    assert "upgrade" in problems(load, "format_version = 2\n" + PLAIN)["format_version"]


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("network.snr_db", float("nan"), "finite"),
        ("network.snr_db", 201, "-200 to 200"),
        ("network.snr_db", [5, 5], "2 entries for 5 hops"),
        ("network.snr_db", True, "finite"),
        ("network.los", [0.5] * 201, "1 to 200"),
        ("network.los", [1.2], "entry 1"),
        ("network.correlation", 0.5, "means nothing under slow fading"),
        ("protocol.q_sum", 2001, "2,000"),
        ("protocol.q_sum", 4, "at least 5"),
        ("protocol.q", [3, 3, 3, 3, 3], "sums to 15"),
        ("protocol.q", [6, 0, 2, 2, 2], "hop 2 no attempt"),
        ("timing.nack", float("inf"), "not a duration"),
        ("timing.nack", -1, "negative"),
        ("timing.nack", "1001 s", "limit"),
        ("timing.nack", "3 min", "not a duration"),
        ("timing.ack_timeout", 1, "at least .* 1.05"),
        ("traffic.interval", 3, "means nothing"),
        ("run.packets", 2.5, "whole"),
        ("run.warmup", 10**5, "leaves none"),
    ],
)
def test_a_bad_value_is_refused_by_key(key, value, cause):
    with pytest.raises(simharq.ScenarioError, match=f"^{key}: .*{cause}"):
        simharq.load("five-hop", {key: value})


def test_a_rule_for_a_packet_or_hop_that_does_not_exist_is_refused():
    found = problems(five_hop, run__packets=3, script=[{"packet": 3, "hop": 6, "gain": 0}])
    assert "use 1 to 5" in found["script[1].hop"]
    assert "use 0 to 2" in found["script[1].packet"]


def test_numpy_values_serve_as_lists_and_numbers():
    typed = network(
        np.array([0.1, 0.5]), np.float32(5), np.array([3, 3]), timing__nack=np.float64(0.2),
        run__packets=np.int64(7), network__fading=np.str_("fast"),
    )  # fmt: skip
    plain = {"timing__nack": 0.2, "run__packets": 7, "network__fading": "fast"}
    assert typed == network([0.1, 0.5], 5, [3, 3], **plain)


def test_time_is_whole_nanoseconds_from_the_start():
    timing = {"transmission": 0.1, "processing": 0, "deadline": 0.3, "nack": "1.5 ns"}
    scenario = simharq.Scenario(network={"k_factor_db": [10], "snr_db": 0}, timing=timing)
    chain = chain_of(scenario)
    assert (chain.q_sum, chain.hops[0].nack_ns) == (3, 2)
    assert chain.hops[0].link.los == pytest.approx(10 / 11)


def test_a_scenario_is_frozen():
    with pytest.raises(ValueError, match="frozen"):
        five_hop().timing.nack = 1


@examples(15)
@given(scenarios(faults=True, timers=True, traffic=True, script=True))
def test_a_scenario_survives_being_written(load, scenario):
    assert load(scenario.to_toml()) == scenario


def result_or_clean_error(call, *arguments):
    try:
        return isinstance(quietly(call, *arguments), simharq.Scenario)
    except simharq.InputError as error:
        return bool(str(error))


@examples(160)
@given(damaged(PLAIN, '[]{}"=.,\n-e9 \\', most_bytes=8))
def test_any_damage_to_a_file_gives_a_scenario_or_a_clean_error(load, content):
    assert result_or_clean_error(load, content)


@examples(240)
@given(
    st.sampled_from([*KEYS, "name", "script", "expect", "sweep"]),
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=6) | st.dates(),
        lambda inner: (
            st.lists(inner, max_size=5)
            | st.dictionaries(st.sampled_from(["hop", "from", "gain", "timing.nack", ""]), inner)
        ),
        max_leaves=6,
    ),
)
def test_any_value_gives_a_scenario_or_a_clean_error(key, value):
    assert result_or_clean_error(simharq.load, "five-hop", {key: value})
