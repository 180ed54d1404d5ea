"""Checks of keys against each other."""

from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise

from simharq.scenario import limits, link_conflicts
from simharq.scenario.chain import chain_of, strategy_of
from simharq.scenario.problems import Problem, Problems
from simharq.scenario.radio import Radio
from simharq.scenario.sections import Expectation, Rule
from simharq.scenario.settings import Settings
from simharq.scenario.values import at_hop, nanoseconds
from simharq_analysis.support.durations import format_us


def conflicts(settings: Settings, known: Sequence[Problem] = ()) -> list[Problem]:
    """The problems known so far, and those of every check whose keys are still sound."""
    problems = list(known)
    for check, keys in _CHECKS:
        if not any(problem.key in keys for problem in problems):
            blamed = {problem.key for problem in problems}
            problems += [problem for problem in check(settings) if problem.key not in blamed]
    return problems


def _list_lengths(settings: Settings) -> Problems:
    for section in (
        settings.network,
        settings.radio,
        settings.protocol,
        settings.timing,
        settings.feedback,
    ):
        for name, value in section:
            if isinstance(value, tuple) and len(value) != settings.hops and name != "clusters":
                alternative = "a method" if name == "q" else "one value for all"
                alternative = "leave it out" if name == "own_slots" else alternative
                yield Problem(
                    f"{section.heading}.{name}",
                    f"has {len(value)} entries for {settings.hops} hops; "
                    f"give one per hop, or {alternative}",
                )


def _crypto(settings: Settings) -> Problems:
    if settings.timing.crypto is not None and settings.timing.crypto_alpha is not None:
        yield Problem("timing.crypto", "and timing.crypto_alpha say the same thing; keep one")


def _timers(settings: Settings) -> Problems:
    timing = settings.timing
    for index in range(settings.hops):
        transmission, processing, nack = (
            nanoseconds(at_hop(value, index))
            for value in (timing.transmission, timing.processing, timing.nack)
        )
        round_trip = transmission + processing + nack
        if transmission + processing == 0:
            yield Problem(
                "timing.transmission",
                f"and timing.processing are both 0 on hop {index + 1}; make one at least 1 ns",
            )
            return
        timeout = timing.ack_timeout
        if timeout is not None and nanoseconds(at_hop(timeout, index)) < round_trip:
            yield Problem(
                "timing.ack_timeout",
                f"ends before feedback can arrive on hop {index + 1}; use at least "
                f"transmission + processing + nack = {format_us(round_trip)} µs",
            )
            return


def _slots(settings: Settings) -> Problems:
    timing, parallel = settings.timing, settings.protocol.harq == "parallel"
    if parallel and settings.traffic.queue_capacity is not None:
        yield Problem("traffic.queue_capacity", 'means nothing with harq = "parallel"; remove it')
    if timing.slot is None:
        needs = [
            f"timing.{name}"
            for name in ("frame", "own_slots", "half_duplex")
            if getattr(timing, name)
        ]
        for key in [*needs, *['harq = "parallel"'] * parallel][:1]:
            yield Problem("timing.slot", f"is missing; {key} needs slots")
        return
    if timing.deadline is None:
        yield Problem("timing.deadline", "is missing; with slots it has no default")
    longest = max(at_hop(timing.transmission, index) for index in range(settings.hops))
    if timing.slot == 0 or timing.slot < longest:
        yield Problem(
            "timing.slot", f"must be above 0, and hold a timing.transmission of {longest:.12g} µs"
        )
    elif nanoseconds(timing.slot) * (timing.frame or 1) > limits.DURATION_NS:
        yield Problem(
            "timing.frame", f"lasts over {limits.DURATION_NS // 10**9:,} s, which is the limit"
        )
    if timing.half_duplex and (timing.frame or timing.own_slots):
        yield Problem(
            "timing.half_duplex", "sets timing.frame and timing.own_slots; keep it or them"
        )
    elif (last := max(map(max, timing.own_slots or [(0,)]))) >= (timing.frame or 1):
        yield Problem(
            "timing.own_slots",
            f"names slot {last}, but slots count from 0 and timing.frame is {timing.frame or 1}",
        )


def _budget_list(settings: Settings) -> Problems:
    protocol = settings.protocol
    if not isinstance(protocol.q, tuple):
        if protocol.q_sum is None and settings.timing.deadline is None:
            yield Problem("protocol.q_sum", "is missing; give it, a q list or timing.deadline")
    elif protocol.q_sum not in (None, sum(protocol.q)):
        yield Problem(
            "protocol.q",
            f"sums to {sum(protocol.q)} but protocol.q_sum is {protocol.q_sum}; make them agree",
        )
    elif sum(protocol.q) > limits.Q_SUM:
        yield Problem("protocol.q", f"sums to {sum(protocol.q)}; the limit is {limits.Q_SUM}")
    elif protocol.q[0] == 0:
        yield Problem("protocol.q", "leaves the source no attempt; give hop 1 at least 1")
    elif not strategy_of(protocol).inherits and 0 in protocol.q:
        yield Problem(
            "protocol.q",
            f"leaves hop {protocol.q.index(0) + 1} no attempt, and {protocol.strategy} hands none "
            "on; give every hop at least 1",
        )


def _clusters(settings: Settings) -> Problems:
    protocol = settings.protocol
    if not isinstance(protocol.clusters, tuple):
        return
    if sum(protocol.clusters) != settings.hops:
        yield Problem(
            "protocol.clusters",
            f"hold {sum(protocol.clusters)} hops of {settings.hops}; give the hops in each cluster",
        )
    elif protocol.strategy == "clustered" and isinstance(protocol.q, tuple):
        for first in accumulate(protocol.clusters[:-1]):
            if not protocol.q[first]:
                yield Problem(
                    "protocol.q", f"leaves hop {first + 1}, which starts a cluster, no attempt"
                )


def _counter_bits(settings: Settings) -> Problems:
    network, counted = (
        settings.network,
        settings.hops > 1 and strategy_of(settings.protocol).counter,
    )
    if network.bler and network.payload_bits and counted:
        yield Problem(
            "network.payload_bits",
            "cannot raise the rate of a network.bler; give the hops that carry a counter the "
            "curve of the longer block in its place",
        )
    elif settings.protocol.counter_overhead_bits and not settings.network.payload_bits:
        yield Problem(
            "network.payload_bits", "is missing; protocol.counter_overhead_bits is a share of it"
        )
    elif settings.network.payload_bits:
        chain = chain_of(settings)
        rate = max(hop.link.rate for hop in chain.counted_hops or chain.hops)
        if rate > limits.RATES[1]:
            yield Problem(
                "network.payload_bits",
                f"is so small that the counter raises the rate to {rate:.4g}; the limit is 100",
            )


def _attempts_in_all(settings: Settings) -> Problems:
    if isinstance(settings.protocol.q, tuple):
        return
    q_sum, hops = chain_of(settings).q_sum, settings.hops
    if settings.protocol.q_sum is None and not hops <= q_sum <= limits.Q_SUM:
        yield Problem(
            "timing.deadline",
            f"makes q_sum {q_sum:,}, and {hops} hops need {hops} to {limits.Q_SUM}; "
            "change the deadline or set protocol.q_sum",
        )
    elif q_sum < hops:
        yield Problem("protocol.q_sum", f"{q_sum} is less than one per hop; use at least {hops}")


def _deadline(settings: Settings) -> Problems:
    if settings.timing.deadline == 0:
        yield Problem("timing.deadline", "is 0, which no packet can meet; use a positive duration")


def _traffic(settings: Settings) -> Problems:
    traffic = settings.traffic
    for name, kinds in (("interval", ("periodic", "poisson")), ("times", ("times",))):
        given = getattr(traffic, name) is not None
        if traffic.kind in kinds and not given:
            yield Problem(f"traffic.{name}", f'is missing; kind = "{traffic.kind}" needs it')
        if given and traffic.kind not in kinds:
            yield Problem(
                f"traffic.{name}",
                f'means nothing with kind = "{traffic.kind}"; '
                f"set traffic.kind to {' or '.join(kinds)}, or remove it"
                + (", in which case no packet ever queues" if traffic.kind == "isolated" else ""),
            )
    if traffic.interval == 0:
        yield Problem("traffic.interval", "is 0; use at least 1 ns")
    if any(later < earlier for earlier, later in pairwise(traffic.times or ())):
        yield Problem("traffic.times", "go backwards; sort them, as packets are numbered by them")


def _packet_count(settings: Settings) -> Problems:
    run, packets = settings.run, settings.packets
    if run.packets not in (None, packets):
        yield Problem("run.packets", f"is {run.packets} but traffic.times lists {packets}; drop it")
    if run.warmup >= packets:
        yield Problem(
            "run.warmup",
            f"leaves none of the {packets:,} packets to count; generate more, or lower it, "
            "which counts packets that meet emptier queues",
        )


def entry_problems(settings: Settings, entry: Rule | Expectation, place: str) -> Problems:
    if entry.packet and max(entry.packet) >= settings.packets:
        yield Problem(
            f"{place}.packet",
            f"packet {max(entry.packet)} does not exist; use 0 to {settings.packets - 1}",
        )
    if isinstance(entry, Rule):
        key, hop = "hop", max(entry.hop or [0])
        if entry.decode is None and entry.gain is None and entry.feedback is None:
            yield Problem(place, "has no effect; add decode, gain or feedback")
        if entry.until is not None and entry.until <= (entry.from_ or 0):
            yield Problem(f"{place}.until", "leaves an empty window; put it after from")
    else:
        key, hop = "drop_hop", entry.drop_hop or 0
        if all(value is None for name, value in entry if name != "packet"):
            yield Problem(place, "expects nothing; add outcome, delay, attempts or a drop key")
    if hop > settings.hops:
        yield Problem(f"{place}.{key}", f"hop {hop} does not exist; use 1 to {settings.hops}")


def _entries(settings: Settings) -> Problems:
    for number, rule in enumerate(settings.script, 1):
        yield from entry_problems(settings, rule, f"script[{number}]")
    for number, expectation in enumerate(settings.expect, 1):
        yield from entry_problems(settings, expectation, f"expect[{number}]")


def _keys(heading: str, names: str) -> set[str]:
    return {heading, *(f"{heading}.{name}" for name in names.split())}


_HOPS = _keys("network", "los k_factor_db outage snr_trace")
_RADIO = _keys("radio", " ".join(Radio.key_names()))
_SLOTS = _keys("timing", "slot frame own_slots half_duplex")
_BUDGETS = _keys("protocol", "q q_sum strategy clusters") | {"timing.deadline"}
_DELAYS = _keys("timing", "transmission processing nack ack_timeout")
_OTHER_LISTS = (
    _keys("network", "snr_db rate correlation doppler_hz bler")
    | _RADIO
    | _SLOTS
    | _keys("timing", "crypto crypto_alpha forwarding nack_timeout")
    | _keys("protocol", "repetitions")
    | _keys("feedback", "loss nack_to_ack ack_to_nack")
)
_CHAIN = _HOPS | _BUDGETS | _DELAYS | _OTHER_LISTS
_PACKETS = _keys("traffic", "kind times") | _keys("run", "packets")
_CHECKS: tuple[tuple[Callable[[Settings], Problems], set[str]], ...] = (
    (link_conflicts.hops, _HOPS),
    (_list_lengths, _HOPS),
    (link_conflicts.mean_snr, _keys("network", "snr_db outage snr_trace") | _RADIO),
    (link_conflicts.measured, _HOPS),
    (link_conflicts.fading, _keys("network", "fading correlation doppler_hz")),
    (link_conflicts.blocklength, _keys("network", "rate")),
    (link_conflicts.curve, set()),
    (_slots, _HOPS | _DELAYS | _SLOTS | {"timing.deadline"}),
    (_crypto, set()),
    (_deadline, set()),
    (_timers, _HOPS | _DELAYS),
    (_budget_list, _BUDGETS),
    (_clusters, _HOPS | _BUDGETS),
    (_attempts_in_all, _CHAIN),
    (_counter_bits, _CHAIN | {"network.payload_bits"}),
    (_traffic, _keys("traffic", "kind")),
    (_packet_count, _PACKETS),
    (_entries, _HOPS | _PACKETS),
)
