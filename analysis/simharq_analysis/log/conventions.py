"""Where a log starts to count, and whether its SNR is linear. Only the whole log can tell."""

import numpy as np

from simharq_analysis.log.rows import RECEIVE, SEND, Rows
from simharq_analysis.log.schema import Event
from simharq_analysis.support.errors import warn

_DECODINGS = (Event.DECODE_OK, Event.DECODE_FAIL)
_SENDINGS = (Event.TRANSMIT, Event.DUPLICATE, SEND, RECEIVE)
# The first of these groups that a log numbers decides. In other rows, a 0 may just fill the cell.
_WITNESSES = {"hop": (_DECODINGS, _SENDINGS, (Event.DROP,)), "attempt": (_DECODINGS, _SENDINGS)}


def to_conventions(rows: Rows) -> None:
    """Of events, in which −1 is an empty cell."""
    event = rows["event"]
    for name in filter(rows.__contains__, _WITNESSES):
        values = rows[name]
        groups = (values[np.isin(event, group) & (values >= 0)] for group in _WITNESSES[name])
        if next((group.min() for group in groups if group.size), None) == 0:
            announce_shift(name, 0)
            rows[name] = np.where((values < 0) | (event == Event.GENERATE), -1, values + 1)
        else:
            values[values == 0] = -1
    if (
        "node" in rows
        and (rows["node"][event == Event.GENERATE] == 1).any()
        and 0 not in rows["node"]
    ):
        announce_shift("node", 1)
        rows["node"] -= rows["node"] > 0
    if "snr" in rows and (rows["snr"] < 0).any():
        warn(
            f"a linear SNR cannot be {np.nanmin(rows.pop('snr')):g}, "
            "so the column snr is left out; "
            "if it holds decibels, name it snr_db"
        )


def announce_shift(name: str, first: int) -> None:
    warn(
        f"the log counts {name} from {first}; simharq counts from {1 - first}, so its "
        f"{name} {first} is {name} {1 - first} here"
    )
