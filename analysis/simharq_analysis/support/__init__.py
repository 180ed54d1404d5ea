"""General helpers, which know nothing of packets: errors, durations, files, text and tables."""
