"""What becomes of an ACK or NACK on its way back."""

from simharq.links import Values


def faults(
    first: Values, second: Values, loss: Values, misreading: Values
) -> tuple[Values, Values]:
    """Whether it is lost, and whether it arrives but is misread, from two uniforms."""
    return first < loss, (first >= loss) & (second < misreading)
