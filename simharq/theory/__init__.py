"""Closed forms and quadrature for lone packets. `simharq.exact` gives a scenario's metrics."""

from simharq.theory.links.marcum import log_marcum_p, marcum_q

__all__ = ["log_marcum_p", "marcum_q"]
