"""From event logs, simulated or measured, to packet tables, metrics and pictures.

>>> import simharq_analysis
>>> simharq_analysis.analyze("results/five-hop").pdv  # doctest: +SKIP
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
