"""Everything that simulates, behind the one interface in `interface.py`."""
