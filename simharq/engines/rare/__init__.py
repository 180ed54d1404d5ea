"""Importance sampling of rare drops and late deliveries, with no use of the closed forms.

`pilot` finds, by simulation, a tilt of each hop's draws under which it tends to fail m times.
`guide` works out from the pilot's estimates how likely each m is on the way to a drop, or to a
long delay. `sampler` sends packets through with m drawn accordingly, and weighs each by the
density of the whole mixture; under slow fading, `window` sharpens the aim. All of these affect only
the variance: the weights are exact.
"""
