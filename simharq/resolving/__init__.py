"""What every call settles before it simulates: its arguments, q, and the exact values."""
