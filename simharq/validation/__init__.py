"""Testing packets against theory."""
