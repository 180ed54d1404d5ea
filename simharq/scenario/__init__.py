"""Scenarios: what users write, checked and resolved into the chain that engines and theory read."""
