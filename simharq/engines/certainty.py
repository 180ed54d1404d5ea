"""What cannot happen by construction, so that no stopping rule need wait for it."""

import math

from simharq.engines.rules import RETRY, after_failure
from simharq.engines.task import Task
from simharq.links.combining import COMBINING, combine
from simharq.links.decoders import decoder_of
from simharq.scenario.chain import Chain, Hop
from simharq.strategies.table import budget_tables


def can_drop(task: Task) -> bool:
    chain = task.chain
    if (chain.traffic.capacity is not None and _can_wait(chain)) or (
        chain.expiry and can_be_late(chain)
    ):
        return True
    if chain.slots_can_drop:
        return True
    least = (table.least for table in budget_tables(chain.strategy, task.q))
    return not all(map(_always_passes, chain.hops, least))


def can_be_late(chain: Chain) -> bool:
    retries_ns = sum(
        (_most_copies(hop, chain.q_sum) - 1) * (hop.ack_timeout_ns + hop.frame_ns) + hop.frame_ns
        for hop in chain.hops
    )
    return _can_wait(chain) or retries_ns > chain.slack_ns


def _always_passes(hop: Hop, budget: int) -> bool:
    copies = _most_copies(hop, budget)
    answers = [(False, False), (hop.loss > 0, False), (False, hop.nack_to_ack > 0)]
    heeded = all(after_failure(hop, False, *answer) == RETRY for answer in answers)
    return copies <= budget and (copies == 1 or heeded)


def _can_wait(chain: Chain) -> bool:
    def keeps_up(hop: Hop) -> bool:
        steady = _most_copies(hop, 1) == hop.repetitions == 1 and not (hop.is_faulty or hop.slots)
        return steady and hop.round_trip_ns <= chain.traffic.interval_ns

    kind = chain.traffic.kind
    return kind != "isolated" and not (kind == "periodic" and all(map(keeps_up, chain.hops)))


def _most_copies(hop: Hop, limit: int) -> float:
    """Infinite if it may be more than the limit, as under any fading."""
    link, held = hop.link, 0.0
    for copies in range(1, limit + 1 if link.los == 1 and not link.trace else 0):
        held = combine(COMBINING[link.combining], held, link.snr)
        if held >= decoder_of(link).sure_snr:
            return copies
    return math.inf
