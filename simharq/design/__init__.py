"""Design questions: which q, and what it takes to meet a target."""
