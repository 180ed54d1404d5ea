"""Importance sampling wherever time matters: under traffic, and beyond the basic protocol.

A sample is one packet, after a window of predecessors that starts from an empty chain. Its delay is
the longest path through the grid of packets and hops: a step along a hop adds the sender's busy
time less a gap, and a step down adds the passage. So `aims` tilts the cells of one path towards
long times, and `episodes` weighs each sample by the density of the mixture over all paths, which
one pass through the grid gives. The batch engine's schedule then tells what really became of the
packet.

Tilting many fades at once would multiply the noise of their weights. So `cells` first measures, by
simulation, how many copies each link needs; the error of that is part of every interval.
"""
