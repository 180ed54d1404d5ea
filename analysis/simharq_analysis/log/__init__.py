"""The formats of logs and run folders: reading them as they come, and writing them."""
