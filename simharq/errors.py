"""The errors that both packages share."""

from simharq_analysis.support.errors import InputError, SimharqWarning

__all__ = ["InputError", "SimharqWarning"]
