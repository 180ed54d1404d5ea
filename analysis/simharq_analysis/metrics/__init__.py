"""The metrics as users get them."""
