"""Multi-hop relaying with hybrid ARQ under a deadline."""
