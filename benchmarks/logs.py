"""Reading measured logs of ten million packets, beside pandas' reading of the same file."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from measure import at_most, seconds, usage_of

_READ_CSV = "import pandas, sys; pandas.read_csv(sys.argv[1])"


def logs():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for name, shape in (
            ("a row per packet", _rows),
            ("epoch seconds", _epochs),
            ("events", _events),
        ):
            usages = []
            for packets in (10**6, 10**7):
                options = pyarrow.csv.WriteOptions(quoting_style="none")
                pyarrow.csv.write_csv(shape(*_measurement(packets)), path, options)
                usages.append(usage_of("analyze", path, "--deadline", "10 ms"))
            tenth, whole = usages
            pandas_s = seconds(
                lambda: subprocess.run([sys.executable, "-c", _READ_CSV, path], check=True)
            )
            yield at_most(
                f"{name}, {whole.seconds:.1f} s, over read_csv", whole.seconds / pandas_s, 5, "×"
            )
            yield at_most(f"{name}, memory", whole.megabytes, 2000, "MB")
            yield at_most(f"{name}, time over a tenth's", whole.seconds / tenth.seconds, 12, "×")


def _measurement(packets):
    """In microseconds: when each was sent and received, and whether it was lost."""
    draw, sent = np.random.default_rng(1), np.arange(packets) * 1000
    return sent, sent + draw.gamma(2, 2000, packets).astype(int), draw.random(packets) < 0.01


def _rows(sent, received, lost):
    return pa.table({"seq": sent // 1000, "tx_us": sent, "rx_us": pa.array(received, mask=lost)})


def _epochs(sent, received, lost):
    def in_seconds(us):
        digits = pa.array(us + 1_722_015_960_000_000, mask=lost & (us is received)).cast(
            pa.string()
        )
        return pc.utf8_replace_slice(digits, 10, 10, ".")

    return pa.table({"seq": sent // 1000, "tx_s": in_seconds(sent), "rx_s": in_seconds(received)})


def _events(sent, received, lost):
    times, packets = np.append(sent, received[~lost]), np.append(sent, sent[~lost]) // 1000
    order = np.argsort(times, kind="stable")
    events = pa.array(["generate", "deliver"]).take((order >= sent.size).astype(int))
    return pa.table({"time_us": times[order], "packet": packets[order], "event": events})
