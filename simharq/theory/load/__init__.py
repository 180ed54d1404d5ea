"""Exact metrics where time matters: the hops' backlogs at each generation form a Markov chain.

`visits` states what a hop does to one packet. `moves` numbers the states of one hop and the steps
between them. `states` follows whole chains of them until they settle, and `solve` reads off the
metrics, within an `effort`. `offered` and `poisson` need no states.
A lone packet is the case in which every backlog is gone before the next packet comes.
"""
