"""What is said of a word that a scenario does not know."""

import re

import pytest

import simharq
from simharq.scenario import vocabulary
from simharq.scenario.settings import KEYS
from support import cli


def said(key, value=1):
    with pytest.raises(simharq.ScenarioError) as caught:
        simharq.load("five-hop", {key: value})
    return str(caught.value)


@pytest.mark.parametrize(
    ("key", "advice"),
    [
        ("max_retransmissions", "3 retransmissions are a q of 4"),
        ("protocol.maxRetries", "counts the first attempt"),
        ("timing.retransmission", "protocol.q"),
        ("protocol.max_harq", "protocol.q"),
        ("protocol.attempts", "protocol.q"),
        ("network.sinr", "hops do not interfere"),
        ("timing.latency_budget", "timing.deadline"),
        ("timing.latency_budget_ms", "timing.deadline"),
        ("timing.deadline_s", "counts microseconds"),
        ("network.mcs", "network.bler"),
        ("network.trace", "use network.snr_trace"),
        ("network.loss", "for ACKs and NACKs alone"),
        ("traffic.arrival_rate", "1 / rate"),
        ("traffic.rate", "traffic.interval"),
    ],
)
def test_the_usual_words_for_keys(key, advice):
    assert advice in said(key)
    assert "did you mean" not in said(key)


@pytest.mark.parametrize(
    ("key", "word", "advice"),
    [
        ("network.fading", "Rayleigh", "network.los of 0"),
        ("network.fading", "uncorrelated", "use 'fast'"),
        ("protocol.combining", "IR", "use 'incremental'"),
        ("protocol.combining", "cc", "use 'chase'"),
        ("protocol.strategy", "cumulative", "use 'fully-cumulative'"),
        ("traffic.kind", "cbr", "use 'periodic'"),
    ],
)
def test_the_usual_words_for_choices(key, word, advice):
    assert advice in said(key, word)
    assert "did you mean" not in said(key, word)


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("timing.dedline", "timing.deadline"),
        ("network.rtae", "network.rate"),
        ("timng.nack", "timing.nack"),
        ("channel.snr_db", "network.snr_db"),
        ("protocol.deadline", "timing.deadline"),
        ("feedback.los", "feedback.loss or network.los"),
    ],
)
def test_a_slip_gets_the_key_that_is_close(key, meant):
    assert f"did you mean {meant}?" in said(key)


@pytest.mark.parametrize(
    "key", ["network.range", "timing.delay", "timng.foo", "run.speedup", "protocol.scheduling"]
)
def test_a_word_that_is_not_close_gets_no_guess(key):
    assert "the keys here are" in said(key)


def test_the_advice_names_only_keys_that_exist():
    texts = [*vocabulary._KEYS.values()]
    texts += [text for table in vocabulary._CHOICES.values() for text in table.values()]
    named = re.findall(r"\b(?:network|protocol|timing|feedback|traffic|run)\.\w+", " ".join(texts))
    assert named
    assert set(named) <= set(KEYS)


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("--retries", []), ("--pakcets", ["--packets"]), ("--work", ["--workers"])],
)
def test_only_options_that_are_close_are_offered(typed, offered):
    complaint = cli("run", "five-hop", typed, 3, status=2).stderr.partition("No such option")[2]
    assert re.findall(r"--\w+", complaint) == [typed, *offered]
