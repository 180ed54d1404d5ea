"""The page's questions, each answered by public calls. They run in worker processes."""

import io
from collections.abc import Callable
from typing import Any, NamedTuple

import simharq
from simharq.explorer.curves import Curve, against_alpha, against_nack
from simharq_analysis.support.errors import collecting_warnings


class Answer(NamedTuple):
    value: Any
    """None if the question was refused."""
    messages: tuple[str, ...] = ()
    """The refusal, or the warnings."""


class Chart(NamedTuple):
    caption: str
    svg: bytes = b""


def answer(question: Callable[..., Any], *arguments: Any) -> Answer:
    with collecting_warnings() as warnings:
        try:
            return Answer(question(*arguments), tuple(warnings))
        except simharq.InputError as error:
            return Answer(None, (str(error),))


def warm_up() -> None:
    """Loads what the first answers would wait for."""
    answer(simharq.compare, simharq.load("five-hop", {"protocol.q_sum": 5}))


def exact(scenario: simharq.Scenario) -> simharq.Exact:
    return simharq.exact(scenario)


def nack_curves(scenario: simharq.Scenario, now: simharq.Exact) -> dict[str, Curve]:
    return {"this scenario": against_nack(scenario, now)}


def alpha_curves(scenario: simharq.Scenario, now: simharq.Exact) -> dict[str, Curve]:
    """Without a counter α changes nothing, so a strategy that has one is set beside it."""
    curves = {"this scenario": against_alpha(scenario, now)}
    if now.counter_bits or scenario.hops == 1:
        return curves
    rival = {
        "protocol.strategy": "fully-cumulative",
        "protocol.q": "optimal",
        "protocol.q_sum": now.q_sum,
        "protocol.clusters": None,
    }
    try:
        with collecting_warnings():
            counted = scenario.updated(rival)
            return curves | {"fully-cumulative": against_alpha(counted, simharq.exact(counted))}
    except simharq.InputError as error:
        return {name: curve._replace(refusal=str(error)) for name, curve in curves.items()}


def comparison(scenario: simharq.Scenario) -> simharq.Comparison:
    return simharq.compare(scenario)


def simulation(scenario: simharq.Scenario) -> Any:
    return simharq.run(scenario).metrics


def late_packet(scenario: simharq.Scenario) -> Chart:
    metrics = simharq.run(scenario, rare=False).metrics
    if not metrics.late_examples:
        return Chart(
            f"None of the {metrics.packets:,} simulated packets was late; "
            f"{metrics.dropped:,} were dropped."
        )
    packet, picture = metrics.late_examples[0], io.BytesIO()
    simharq.trace(scenario, packet).plot().savefig(picture, format="svg")
    caption = f"Packet {packet}, one of {metrics.late:,} late ones among {metrics.packets:,}."
    return Chart(caption, picture.getvalue())
