"""The sections of a scenario. Durations are microseconds, rounded to whole nanoseconds."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, InstanceOf

from simharq.scenario import limits
from simharq.scenario.network import Combining
from simharq.scenario.table import AS_IT_IS, Table, read_by
from simharq.scenario.values import (
    PerHop,
    choice,
    duration,
    flag,
    gap_or_rate,
    listed,
    number,
    one_or_more,
    per_hop,
    plain,
    whole,
)
from simharq.strategies import STRATEGIES
from simharq.strategies.policy import Policy, StoredPolicy
from simharq_analysis.support.durations import MAX_INSTANT_NS
from simharq_analysis.support.errors import InputError

Method = Literal["optimal", "exhaustive", "approximate", "list", "list-unpruned", "ftml", "uniform"]
FeedbackCost = Literal["nack", "every-attempt"]
TrafficKind = Literal["isolated", "periodic", "poisson", "times"]
Harq = Literal["stop-and-wait", "parallel"]
Decode = Literal["ok", "fail"]
FeedbackFault = Literal["lose", "flip"]
Outcome = Literal["on_time", "late", "dropped"]
DropReason = Literal["budget", "nack_timeout", "false_ack", "queue_full", "expired"]

_probability = number(0, 1)
_probabilities = read_by(per_hop(_probability))
_durations = read_by(per_hop(duration()))
_instant = duration(MAX_INSTANT_NS)
_own_slots = listed(one_or_more(whole(0, limits.FRAME)), limits.HOPS, "hops")
_packet_numbers = read_by(one_or_more(whole(0, limits.PACKETS)))


def _strategy(value: Any) -> str | Policy:
    if isinstance(value, Policy):
        return value
    if callable(value):
        raise InputError("is a function; wrap it, as in simharq.Policy(function)")
    return (
        StoredPolicy.from_dict(value) if isinstance(value, Mapping) else choice(STRATEGIES)(value)
    )


def _clusters(value: Any) -> tuple[int, ...] | str:
    if isinstance(plain(value), str):
        return choice(["optimal"])(value)
    return listed(whole(1, limits.HOPS), limits.HOPS, "clusters' sizes")(value)


def _budgets_or_method(value: Any) -> tuple[int, ...] | str:
    if isinstance(plain(value), str):
        return choice(Method)(value)
    return listed(whole(0, limits.Q_SUM), limits.HOPS, "budgets")(value)


class Protocol(Table):
    """How copies are combined and how attempts are shared out."""

    heading: ClassVar[str] = "protocol"

    combining: Annotated[Combining, read_by(choice(Combining))] = "chase"
    strategy: Annotated[str | InstanceOf[Policy], read_by(_strategy), AS_IT_IS] = "non-cumulative"
    q_sum: Annotated[int | None, read_by(whole(1, limits.Q_SUM))] = None
    q: Annotated[tuple[int, ...] | Method, read_by(_budgets_or_method)] = "optimal"
    clusters: Annotated[tuple[int, ...] | Literal["optimal"], read_by(_clusters)] = "optimal"
    repetitions: Annotated[int | tuple[int, ...], read_by(per_hop(whole(1, limits.Q_SUM)))] = 1
    expiry: Annotated[bool, read_by(flag)] = False
    harq: Annotated[Harq, read_by(choice(Harq))] = "stop-and-wait"
    counter_overhead_bits: Annotated[int, read_by(whole(0, limits.BITS))] = 0


class Timing(Table):
    """Delays, timers and the deadline."""

    heading: ClassVar[str] = "timing"

    transmission: Annotated[PerHop, _durations] = 0.5
    processing: Annotated[PerHop, _durations] = 0.5
    nack: Annotated[PerHop, _durations] = 0.0
    crypto_alpha: Annotated[PerHop | None, read_by(per_hop(number(0, limits.CRYPTO_ALPHA)))] = None
    crypto: Annotated[PerHop | None, _durations] = None
    forwarding: Annotated[PerHop, _durations] = 0.0
    feedback_cost: Annotated[FeedbackCost, read_by(choice(FeedbackCost))] = "nack"
    deadline: Annotated[float | None, read_by(_instant)] = None
    ack_timeout: Annotated[PerHop | None, _durations] = None
    nack_timeout: Annotated[PerHop | None, _durations] = None
    survival_time: Annotated[float | None, read_by(_instant)] = None
    slot: Annotated[float | None, read_by(duration())] = None
    frame: Annotated[int | None, read_by(whole(1, limits.FRAME))] = None
    own_slots: Annotated[tuple[tuple[int, ...], ...] | None, read_by(_own_slots)] = None
    half_duplex: Annotated[bool | None, read_by(flag)] = None


class Feedback(Table):
    """The chances that an ACK or NACK is lost, or misread."""

    heading: ClassVar[str] = "feedback"

    loss: Annotated[PerHop, _probabilities] = 0.0
    nack_to_ack: Annotated[PerHop, _probabilities] = 0.0
    ack_to_nack: Annotated[PerHop, _probabilities] = 0.0


class Traffic(Table):
    """When packets are generated, and how many may wait at a sender."""

    heading: ClassVar[str] = "traffic"

    kind: Annotated[TrafficKind, read_by(choice(TrafficKind))] = "isolated"
    interval: Annotated[float | None, read_by(gap_or_rate)] = None
    times: Annotated[
        tuple[float, ...] | None, read_by(listed(_instant, limits.FILE_BYTES, "times"))
    ] = None
    queue_capacity: Annotated[int | None, read_by(whole(0, limits.PACKETS))] = None
    offset: Annotated[float, read_by(_instant)] = 0.0


class Run(Table):
    """How many packets to generate, and how many of the first ones the metrics leave out."""

    heading: ClassVar[str] = "run"

    packets: Annotated[int | None, read_by(whole(1, limits.PACKETS))] = None
    warmup: Annotated[int, read_by(whole(0, limits.PACKETS))] = 0
    seed: Annotated[int, read_by(whole(0, limits.SEED))] = 1


class Rule(Table):
    """One ``[[script]]`` entry: selectors (absent means all) and effects that override chance."""

    heading: ClassVar[str] = "script"

    packet: Annotated[tuple[int, ...] | None, _packet_numbers] = None
    hop: Annotated[tuple[int, ...] | None, read_by(one_or_more(whole(1, limits.HOPS)))] = None
    attempt: Annotated[tuple[int, ...] | None, read_by(one_or_more(whole(1, limits.Q_SUM)))] = None
    from_: Annotated[float | None, read_by(_instant), Field(alias="from")] = None
    until: Annotated[float | None, read_by(_instant)] = None
    decode: Annotated[Decode | None, read_by(choice(Decode))] = None
    gain: Annotated[float | None, read_by(number(0, limits.GAIN))] = None
    feedback: Annotated[FeedbackFault | None, read_by(choice(FeedbackFault))] = None


class Expectation(Table):
    """One ``[[expect]]`` entry: what must become of some packets (absent means all)."""

    heading: ClassVar[str] = "expect"

    packet: Annotated[tuple[int, ...] | None, _packet_numbers] = None
    outcome: Annotated[Outcome | None, read_by(choice(Outcome))] = None
    delay: Annotated[float | None, read_by(_instant)] = None
    attempts: Annotated[int | None, read_by(whole(0, limits.HOPS * limits.Q_SUM))] = None
    drop_hop: Annotated[int | None, read_by(whole(1, limits.HOPS))] = None
    drop_reason: Annotated[DropReason | None, read_by(choice(DropReason))] = None
