"""Ways of choosing the budgets q. `simharq.allocate` runs them; here are the paper's conditions."""

from simharq.allocation.conditions import is_local_minimum, real_valued_budgets

__all__ = ["is_local_minimum", "real_valued_budgets"]
