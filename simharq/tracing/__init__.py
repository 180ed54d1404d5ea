"""The story of single packets."""
