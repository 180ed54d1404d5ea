"""The SimPy engine. Read `sender.py` and `receiver.py` for the protocol; time is nanoseconds."""
