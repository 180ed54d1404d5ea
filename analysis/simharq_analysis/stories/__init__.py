"""A few packets' events, read as what happened."""
