"""How many attempts a node may use, from what it knows: one function, in one file, for each."""

from simharq.strategies.clustered import CLUSTERED
from simharq.strategies.fully_cumulative import FULLY_CUMULATIVE
from simharq.strategies.non_cumulative import NON_CUMULATIVE
from simharq.strategies.one_hop_listening import ONE_HOP_LISTENING

STRATEGIES = {
    strategy.name: strategy
    for strategy in (NON_CUMULATIVE, FULLY_CUMULATIVE, ONE_HOP_LISTENING, CLUSTERED)
}
