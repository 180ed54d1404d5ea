"""Pictures of logs and metrics."""
