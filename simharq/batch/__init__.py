"""Engines for isolated packets that need no event queue: the compiled one, and rare events."""
