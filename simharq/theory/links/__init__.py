"""The outage of a link: the chance that it is undecoded after each number of copies."""
