"""The result figures of Goel and Harshan's paper, and its claims put to the test."""
