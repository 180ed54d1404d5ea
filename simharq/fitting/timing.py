"""The delays, feedback faults and traffic that a log's events show."""

import math
from typing import Any

import numpy as np
import pandas as pd

from simharq.fitting.draft import Draft
from simharq_analysis.log.schema import Header

_COPY = ["packet", "hop", "attempt"]
_UNQUEUED = 0.02
"""The quantile of a relay's times that is taken for a packet which did not wait."""
_STEADY, _MEMORYLESS = 0.1, (0.8, 1.25)
"""Of the gaps between packets: their deviation over their mean."""


class Timeline:
    def __init__(self, events: pd.DataFrame, hops: int) -> None:
        self._events, self.hops = events, range(1, hops + 1)

    def of_copies(self, *kinds: str) -> "pd.Series[Any]":
        return self._events[self._events["event"].isin(kinds)].groupby(_COPY)["time_ns"].min()

    def of_visits(self, *kinds: str, later: int = 0) -> "pd.Series[Any]":
        """With ``later``, those of a hop that many further on."""
        rows = self._events[self._events["event"].isin(kinds)]
        return rows.groupby([rows["packet"], rows["hop"] - later])["time_ns"].min()

    def between(
        self, earlier: "pd.Series[Any]", later: "pd.Series[Any]", quantile: float = 0.5
    ) -> list[int] | None:
        """By hop; None if no hop shows it. A hop that does not gets the others' median."""
        earlier, later = earlier.align(later, join="inner")
        if earlier.empty:
            return None
        typical = (later - earlier).groupby("hop").quantile(quantile, interpolation="lower")
        return [max(0, round(ns)) for ns in typical.reindex(self.hops).fillna(typical.median())]


def fit_timing(draft: Draft, events: pd.DataFrame, header: Header, hops: int) -> None:
    times, nothing = Timeline(events, hops), [0] * hops
    sent, judged = (
        times.of_copies("transmit"),
        times.of_copies("decode_ok", "decode_fail", "duplicate"),
    )
    retried = sent.rename(lambda attempt: attempt - 1, level="attempt")
    answered = times.of_copies("ack", "nack")
    first_only = times.between(
        times.of_visits("transmit"), times.of_visits("decode_ok", "deliver"), _UNQUEUED
    )
    attempt = times.between(sent, judged) or first_only
    round_trip = times.between(sent, answered) or times.between(sent, retried)
    attempt = (
        attempt
        or round_trip
        or times.between(
            times.of_copies("decode_fail"), judged.rename(lambda a: a - 1, level="attempt")
        )
    )
    if not attempt or not min(attempt):
        draft.untimed()
        return
    flights = list(header.transmission_ns) if len(header.transmission_ns) == hops else attempt
    draft.set_durations(
        "timing.transmission",
        flights,
        "" if header.transmission_ns else "from a copy's start to its decoding",
    )
    draft.set_durations("timing.processing", np.subtract(attempt, flights).tolist())
    draft.set_durations(
        "timing.nack", np.maximum(np.subtract(round_trip or attempt, attempt), 0).tolist()
    )
    if timeouts := times.between(sent, times.of_copies("ack_timeout")):
        draft.set_durations(
            "timing.ack_timeout", np.maximum(timeouts, round_trip or attempt).tolist()
        )
    gave_up = times.between(
        times.of_copies("decode_fail").groupby(["packet", "hop"]).max(),
        times.of_visits("nack_timeout"),
    )
    if gave_up and (events["reason"] == "nack_timeout").any():
        draft.set_durations("timing.nack_timeout", gave_up)

    decoded, waits = times.of_visits("decode_ok"), np.array(header.ack_wait_ns or nothing)
    if waits.any():
        draft.set("timing.feedback_cost", "every-attempt")
    relayed = times.between(decoded, times.of_visits("transmit", later=1), _UNQUEUED) or nothing
    forwarding = np.array(header.forwarding_ns or (nothing if header.hops else relayed))
    if crypto := times.between(decoded, times.of_visits("crypto")):
        forwarding = forwarding if header.hops else np.maximum(forwarding - crypto, 0)
        draft.set_durations(
            "timing.crypto", np.maximum(crypto - waits - forwarding * bool(header.hops), 0).tolist()
        )
    if forwarding[:-1].any():
        draft.set_durations(
            "timing.forwarding", forwarding.tolist(), "from a decoding until the relay can send"
        )
    if header.bundled and not answered.empty:
        sizes = answered.reset_index().groupby(["packet", "hop"])["attempt"].min().groupby("hop")
        draft.set(
            "protocol.repetitions",
            sizes.agg(lambda first: first.mode().max()).reindex(times.hops, fill_value=1).tolist(),
        )
    _fit_slots(draft, header)
    _fit_feedback(draft, times)


def _fit_slots(draft: Draft, header: Header) -> None:
    if not header.frame_ns:
        return
    slot_ns = math.gcd(header.frame_ns, *header.slot_starts_ns)
    own = np.split(np.array(header.slot_starts_ns) // slot_ns, np.cumsum(header.own_slots)[:-1])
    draft.set_durations("timing.slot", [slot_ns])
    draft.set("timing.frame", header.frame_ns // slot_ns)
    draft.set("timing.own_slots", [slots.tolist() for slots in own])
    if header.parallel:
        draft.set("protocol.harq", "parallel")


def _fit_feedback(draft: Draft, times: Timeline) -> None:
    def shares(part: "pd.Index[Any]", whole: "pd.Index[Any]") -> list[float]:
        counts = (
            pd.Series(rows.get_level_values("hop")).value_counts().reindex(times.hops, fill_value=0)
            for rows in (part, whole)
        )
        return [float(f"{some / max(every, 1):.4g}") for some, every in zip(*counts, strict=True)]

    lost, acks, nacks = (times.of_copies(kind).index for kind in ("feedback_lost", "ack", "nack"))
    failed, passed = (
        times.of_copies("decode_fail").index,
        times.of_copies("decode_ok", "duplicate").index,
    )
    read = acks.union(nacks)
    faults = {
        "loss": shares(lost, read.union(lost)),
        "nack_to_ack": shares(acks.intersection(failed), read.intersection(failed)),
        "ack_to_nack": shares(nacks.intersection(passed), read.intersection(passed)),
    }
    for name, values in faults.items():
        if any(values):
            draft.set(f"feedback.{name}", values)


def fit_traffic(draft: Draft, events: pd.DataFrame, header: Header) -> None:
    generated_ns = events.loc[events["event"] == "generate", "time_ns"].to_numpy()
    if header.frame_ns and (offset_ns := int(generated_ns[0]) % header.frame_ns):
        draft.set_durations("traffic.offset", [offset_ns])
    if (events["reason"] == "expired").any():
        draft.set("protocol.expiry", True)
    if (events["reason"] == "queue_full").any():
        draft.doubt("the log has full queues, which the scenario lacks; set traffic.queue_capacity")
    gaps_ns = np.diff(generated_ns)
    if header.spaced or gaps_ns.size < 2 or not gaps_ns.any():
        return
    spread = gaps_ns.std() / gaps_ns.mean()
    lives = events.groupby("packet")["time_ns"].agg(["min", "max"]).sort_values("min")
    if (
        not header.hops
        and (lives["min"].to_numpy()[1:] > lives["max"].cummax().to_numpy()[:-1]).all()
    ):
        draft.remark(
            "No packet of the log met another, so these are isolated; add [traffic] for a load."
        )
        return
    kind = "periodic" if spread < (_STEADY + _MEMORYLESS[0]) / 2 else "poisson"
    if spread > _STEADY and not _MEMORYLESS[0] < spread < _MEMORYLESS[1]:
        draft.doubt(
            f"the log's traffic is only roughly {kind}: its gaps vary by {spread:.0%} of their mean"
        )
    draft.set("traffic.kind", kind)
    draft.set_durations("traffic.interval", [max(1, round(gaps_ns.mean()))])
