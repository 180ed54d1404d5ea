"""How soon the explorer's four plots have their answers after a control moves."""

import asyncio
import statistics
import time

import simharq
from measure import at_most
from simharq.explorer.session import FOLLOWERS, Session
from simharq.explorer.workers import Workers

MOVES = {
    "network.snr_db": ["8", "11", "14", "17"],
    "timing.nack": ["0.2", "0.4", "0.6"],
    "protocol.strategy": ["one-hop-listening", "clustered", "fully-cumulative"],
    "timing.crypto_alpha": ["0.25", "0.5"],
    "timing.deadline": ["10", "14"],
    "protocol.repetitions": ["2", "1"],
}


async def _waits():
    workers, answered, texts, waits = Workers(), asyncio.Queue(), {}, []
    serving = asyncio.create_task(workers.serve())

    def show(part, answer):
        if answer and part in FOLLOWERS:
            answered.put_nowait(answer)

    async def follow():
        began = time.perf_counter()
        session.follow(texts)
        for _ in FOLLOWERS:
            assert (await answered.get()).value is not None
        return time.perf_counter() - began

    session = Session(simharq.load("five-hop"), workers.ask, show)
    for _ in range(5):  # Until every worker has started.
        await follow()
    for key, values in MOVES.items():
        for value in values:
            texts[key] = value
            waits.append(await follow())
    serving.cancel()
    return waits


def explorer():
    waits = asyncio.run(_waits())
    what = f"the explorer on five hops, median of {len(waits)} moves (slowest {max(waits):.2f} s)"
    yield at_most(what, statistics.median(waits), 0.3, "s")
