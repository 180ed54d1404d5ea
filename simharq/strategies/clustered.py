"""A counter hands on attempts within each cluster of hops, and nothing crosses a border."""

from simharq.strategies import fully_cumulative
from simharq.strategies.strategy import Strategy

# At a border there is no counter to read, and that is all the difference.
CLUSTERED = Strategy("clustered", fully_cumulative.budget, counter=True)
