"""How long a command takes, beside importing the libraries that no such program can do without."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from measure import SIMHARQ, Figure, at_most, best_in_turns, seconds

_LIBRARIES = "import numpy, scipy.special, pandas"


def _rate(*command, **environment):
    run = partial(subprocess.run, command, capture_output=True, check=True)
    return 1 / seconds(partial(run, env=os.environ | environment))


def startup():
    for command, more, ceiling in (("theory", "", 1.3), ("run", ", numba", 1.6)):
        rates = best_in_turns(
            {
                "libraries": partial(_rate, sys.executable, "-c", _LIBRARIES + more),
                "ours": partial(_rate, *SIMHARQ, command, "five-hop"),
            },
            rounds=7,
        )
        what = f"a warm `{command} five-hop` ({1 / rates['ours']:.2f} s), over its libraries"
        yield at_most(what, rates["libraries"] / rates["ours"], ceiling, "×")
    with tempfile.TemporaryDirectory() as empty:
        first = 1 / _rate(*SIMHARQ, "run", "five-hop", NUMBA_CACHE_DIR=empty)
    yield Figure(
        "the first `run five-hop`", f"{first:.1f} s, {first * rates['ours']:.1f}× a warm one"
    )
