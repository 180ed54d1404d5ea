"""Carrying out a simulation: jobs, workers, stopping, results and their folders."""
