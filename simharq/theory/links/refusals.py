"""A quadrature that does not converge is refused, never rounded."""

from simharq.scenario.network import Link
from simharq.scenario.problems import ScenarioError, refusal


def unresolved(link: Link, key: str) -> ScenarioError:
    return refusal(
        key,
        f"theory's quadrature does not converge at los {link.los:g}, linear SNR {link.snr:g} "
        f"and rate {link.rate:g}; use less extreme values, or simulate with an explicit q",
    )
