"""Multi-hop relaying with hybrid ARQ under a deadline: simulation, exact theory and allocation.

>>> import simharq
>>> round(simharq.exact("five-hop").pdp, 5)
0.42304
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
