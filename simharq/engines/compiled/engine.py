"""The batch engine: the same packets as SimPy gives, from a compiled kernel."""

from collections.abc import Sequence

import numpy as np

from simharq.engines.compiled import kernel
from simharq.engines.compiled.compiler import compiled_kernel
from simharq.engines.compiled.rules import STRATEGY, hop_records
from simharq.links.cells import ranking
from simharq.links.decoding import COMBINING
from simharq.scenario.chain import Chain, Hop
from simharq_analysis.counting.packets import Packets
from simharq_analysis.counting.tally import Tally, count_fates
from simharq_analysis.log.fates import UNFINISHED


def simulate(
    chain: Chain, q: Sequence[int], seed: int, packets: range, keep_each: bool
) -> tuple[Tally, Packets | None]:
    """Safe to call from several threads, as the kernel releases the GIL."""
    model = kernel.Model(
        hop_records(chain, q),
        seed,
        STRATEGY[chain.strategy],
        COMBINING[chain.combining],
        float(chain.blocklength or 0),
        chain.shortest_delay_ns,
        np.array([ranking(hop.los).cells for hop in chain.hops]),
        np.array([_doubtful_ranks(chain, hop) for hop in chain.hops], np.uint16),
    )
    fates, attempts = np.empty((2, len(packets) if keep_each else 0), np.int64)
    tried, decoded = np.zeros((2, len(q), chain.q_sum), np.int64)
    run, workspace, done = compiled_kernel(), kernel.workspace(), 0
    tables: list[kernel.Ints] = []
    while done < len(packets) or not tables:
        table = np.zeros((3, 2**kernel.TABLE_BITS), np.int64)
        table[0] = UNFINISHED  # No packet's fate, so it marks a free place.
        counts = kernel.Counts(
            table[0], table[1], table[2], tried, decoded, fates[done:], attempts[done:]
        )
        done = run(model, packets.start + done, packets.stop, *workspace, counts) - packets.start
        tables.append(table[:, table[1] > 0])

    tally = count_fates(*np.concatenate(tables, axis=1))
    for hop, attempt in np.argwhere(tried).tolist():
        tally.attempts[hop + 1, attempt + 1, True] = int(decoded[hop, attempt])
        tally.attempts[hop + 1, attempt + 1, False] = int(
            tried[hop, attempt] - decoded[hop, attempt]
        )
    if not keep_each:
        return tally, None
    numbers = np.arange(packets.start, packets.stop)
    return tally, Packets(numbers, numbers * chain.spacing_ns, fates, attempts)


def _doubtful_ranks(chain: Chain, hop: Hop) -> int:
    """A short block can fail at any gain."""
    needed = np.inf if chain.blocklength else hop.decoding_snr
    return int(np.searchsorted(ranking(hop.los).least_gains, needed / hop.snr))
