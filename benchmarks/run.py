"""Runs the benchmarks named on the command line, or all; exits 1 if a target is missed.

Usage: python benchmarks/run.py [NAME ...]
"""

import argparse
import platform
import sys

import simharq
from allocation import allocation
from engines import batch, doppler, extensions, loaded, policy, radios, simpy
from explorer import explorer
from honesty import honesty
from logs import logs
from rare import rare, rare_loaded
from scale import billion, growth, million
from startup import startup
from studies import reproduce, sweep

_ALL = (
    *(
        startup,
        simpy,
        batch,
        loaded,
        extensions,
        policy,
        radios,
        doppler,
        million,
        billion,
        growth,
        logs,
    ),
    *(honesty, rare, rare_loaded, allocation, sweep, reproduce, explorer),
)


def main():
    benchmarks = {benchmark.__name__: benchmark for benchmark in _ALL}
    parser = argparse.ArgumentParser()
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(benchmarks))
    names = parser.parse_args().names or benchmarks
    for unknown in set(names) - set(benchmarks):
        parser.error(f"there is no benchmark {unknown}; use {', '.join(benchmarks)}")
    print(f"simharq {simharq.__version__}, Python {platform.python_version()}")
    simharq.run("five-hop")  # Compiles, so that no benchmark pays for it.
    missed = 0
    for name in names:
        for figure in benchmarks[name]():
            verdict = "met" if figure.met else "MISSED"
            target = f"  [{figure.target}: {verdict}]" if figure.target else ""
            print(f"{figure.what}: {figure.value}{target}", flush=True)
            missed += bool(figure.target) and not figure.met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
