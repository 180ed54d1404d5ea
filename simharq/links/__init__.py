"""Random draws, fading and decoding, shared by every engine.

The rules are branch-free arithmetic, so one text runs on NumPy arrays and, compiled, on scalars.
They use only operations that IEEE 754 rounds exactly, so both give the same bits on any CPU.
"""

from typing import Any

Values = Any
"""A number, or a NumPy array of them."""
