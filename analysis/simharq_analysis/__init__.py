"""From event logs, simulated or measured, to packet tables, metrics and pictures.

>>> import simharq_analysis
>>> simharq_analysis.analyze("results/five-hop").pdv  # doctest: +SKIP
"""

from typing import TYPE_CHECKING

from simharq_analysis.errors import InputError, SimharqWarning
from simharq_analysis.lazy import lazy_exports

if TYPE_CHECKING:
    from simharq_analysis.analysis import analyze, packet_table, read_events
    from simharq_analysis.log.export import export_csv
    from simharq_analysis.metrics import Metrics
    from simharq_analysis.pictures.sequence import sequence_chart

__all__ = [
    "InputError",
    "Metrics",
    "SimharqWarning",
    "analyze",
    "export_csv",
    "packet_table",
    "read_events",
    "sequence_chart",
]
__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "analysis": "analyze packet_table read_events",
        "log.export": "export_csv",
        "metrics": "Metrics",
        "pictures.sequence": "sequence_chart",
    },
)
