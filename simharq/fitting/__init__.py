"""From a log that shows attempts to a scenario."""
