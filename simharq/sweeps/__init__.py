"""Parameter studies: `axes` to `points`, which `schedule` has computed and `store` keeps."""
