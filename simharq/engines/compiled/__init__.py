"""The batch engine: the same packets as SimPy gives, a block and a hop at a time."""
