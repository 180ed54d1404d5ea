"""What travels between nodes."""

from dataclasses import dataclass

ACK, NACK = True, False


@dataclass(slots=True)
class Packet:
    number: int
    generated_ns: int


@dataclass(slots=True)
class Copy:
    """One attempt's transmission of a packet."""

    packet: Packet
    attempt: int
    counter: int | None
    """The sender's whole budget, if the strategy carries a counter."""
    sent_ns: int
    ends_bundle: bool
    """Whether it asks for an answer."""
    first_sent_ns: int
    """When the packet's first copy on this hop started."""
