"""From events to packets, and from packets to tallies that add up in bounded memory."""
