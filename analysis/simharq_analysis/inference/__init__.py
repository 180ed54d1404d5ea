"""How far the numbers of a tally can be trusted."""
