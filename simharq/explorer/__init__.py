"""`simharq explore`: a live page over the public calls."""
