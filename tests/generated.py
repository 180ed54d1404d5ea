"""Random scenarios and files for property tests."""

from itertools import pairwise

from hypothesis import strategies as st

import simharq
from simharq.strategies import STRATEGIES as BUILT_IN

STRATEGIES = tuple(name for name in BUILT_IN if name != "clustered")
"""Those that need no more than q."""
KINDS = ("periodic", "poisson", "times")
CURVE = {"snr_db": [-4, -2, 0, 1, 3, 5], "bler": [1, 0.9, 0.5, 0.2, 0.01, 0]}
CHANCES = (0, 0, 0.1, 0.5, 1)


def pick(draw, *options):
    return draw(st.sampled_from(options))


def per_hop(draw, hops, *options):
    return draw(st.lists(st.sampled_from(options), min_size=hops, max_size=hops))


@st.composite
def scenarios(
    draw,
    faults=False,
    timers=False,
    traffic=False,
    script=False,
    packets=40,
    extras=False,
    slots=False,
    links=(),
):
    """Durations come from a few round values, so that ties are common."""
    hops, strategy = draw(st.integers(1, 4)), pick(draw, *STRATEGIES, *["clustered"] * extras)
    q = per_hop(draw, hops, *range(not BUILT_IN[strategy].inherits, 5))
    q[0] = max(q[0], 1)
    fading = pick(draw, "slow", "fast", "correlated")
    transmission, nack = per_hop(draw, hops, 500, 250, 1000), per_hop(draw, hops, 0, 250, 500)
    processing = per_hop(draw, hops, 500, 0, 250)
    tables = {
        "network": {
            "los": per_hop(draw, hops, 0.3, 0, 0.7, 0.97, 1),
            "snr_db": per_hop(draw, hops, 2, -3, 0, 6, 12),
            "rate": pick(draw, 1, 0.5, 2),
            "fading": fading,
            "correlation": per_hop(draw, hops, 0.8, 0, 0.3, 1) if fading == "correlated" else None,
            "blocklength": pick(draw, None, None, 30),
        },
        "protocol": {
            "q": q,
            "strategy": strategy,
            "combining": pick(draw, "chase", "none", "incremental"),
        },
        "timing": {
            "transmission": _us(transmission),
            "processing": _us(processing),
            "nack": _us(nack),
            "crypto_alpha": pick(draw, 0, 0.5, 2) if BUILT_IN[strategy].counter else None,
            "feedback_cost": pick(draw, "nack", "every-attempt"),
            "deadline": pick(draw, None, 3, 6.5),
        },
        "run": {"packets": packets, "seed": draw(st.integers(0, 2**63 - 1))},
    }
    if strategy == "clustered":
        starts = [hop for hop, own in enumerate(q) if own and (hop == 0 or draw(st.booleans()))]
        tables["protocol"]["clusters"] = [b - a for a, b in pairwise([*starts, hops])]
    if extras:
        tables["protocol"] |= {
            "repetitions": per_hop(draw, hops, 1, 1, 2, 3),
            "expiry": draw(st.booleans()),
        }
        tables["timing"]["forwarding"] = pick(draw, 0, 0.25)
        tables["network"]["payload_bits"] = pick(draw, None, 8)
    if faults:
        names = ("loss", "nack_to_ack", "ack_to_nack")
        tables["feedback"] = {name: per_hop(draw, hops, *CHANCES) for name in names}
    if timers:
        slack = per_hop(draw, hops, 0, 250, 1500)
        tables["timing"] |= {
            "ack_timeout": _us(map(sum, zip(transmission, processing, nack, slack, strict=True))),
            "nack_timeout": _us(per_hop(draw, hops, 9000, 0, 250, 500, 750, 1000, 2000)),
        }
    if traffic:
        tables["traffic"] = _traffic(draw, packets, KINDS if traffic is True else traffic)
    if slots:
        _add_slots(draw, tables, hops)
    if links:
        _add_links(draw, tables, hops, pick(draw, *links))
    if script:
        tables["script"] = [_rule(draw, hops, packets) for _ in range(draw(st.integers(0, 4)))]
    return simharq.Scenario(**tables)


def _add_slots(draw, tables, hops):
    frames = (
        {},
        {"half_duplex": True},
        {"frame": 3, "own_slots": per_hop(draw, hops, [0], [1, 2], [2], [0, 1, 2])},
    )
    tables["timing"] |= pick(draw, *frames) | {
        "slot": pick(draw, 1, 1.25),
        "deadline": pick(draw, 9, 4, 20),
    }
    traffic = tables.setdefault("traffic", {})
    traffic["offset"] = pick(draw, 0, 0.25, 1)
    if draw(st.booleans()):
        tables["protocol"]["harq"], traffic["queue_capacity"] = "parallel", None


def _add_links(draw, tables, hops, kind):
    network, protocol = tables["network"], tables["protocol"]
    if kind == "bler":
        network |= {"bler": CURVE, "rate": None, "blocklength": None, "payload_bits": None}
        protocol["combining"] = pick(draw, "chase", "none")
    elif kind == "doppler":
        hertz = per_hop(draw, hops, 1e5, 0, 2e3, 3e7)
        network |= {"fading": "doppler", "correlation": None, "doppler_hz": hertz}
    elif kind == "outage":
        tables["network"] = {
            "outage": per_hop(draw, hops, [0.5, 0.2, 0.1], [0.3, 0], [1, 0.4], [0])
        }
        protocol["combining"] = None
    else:
        traces = [
            {"time_us": [3, 4, 6.5, 7], "snr_db": [5, -4, 0, -9]},
            {"time_ns": [0], "snr_db": [-2]},
        ]
        tables["network"] = {
            "snr_trace": per_hop(draw, hops, *traces),
            "blocklength": network["blocklength"],
        }


def _us(nanoseconds):
    return [value / 1000 for value in nanoseconds]


def _traffic(draw, packets, kinds):
    kind = pick(draw, *kinds)
    table = {"kind": kind, "queue_capacity": pick(draw, None, 0, 1, 3)}
    if kind == "times":
        return table | {"times": sorted(per_hop(draw, packets, *range(30)))}
    return table | {"interval": pick(draw, 1, 0.25, 2.5, 6)}


def _rule(draw, hops, packets):
    start = pick(draw, None, 0, 2, 10)
    effect = pick(
        draw, ("decode", "fail"), ("decode", "ok"), ("gain", 0), ("gain", 0.3),
        ("feedback", "lose"), ("feedback", "flip"),
    )  # fmt: skip
    return dict([effect]) | {
        "packet": pick(draw, None, 0, [1, packets - 1]),
        "hop": pick(draw, None, 1, hops),
        "attempt": pick(draw, None, 1, [2, 3]),
        "from": start,
        "until": pick(draw, None, (start or 0) + 5),
    }


@st.composite
def damaged(draw, text, syntax, most_bytes):
    """The text as bytes, with a short stretch replaced by any bytes or by characters of syntax."""
    place, cut = draw(st.integers(0, len(text))), draw(st.integers(0, 12))
    noise = draw(st.binary(max_size=most_bytes) | st.text(syntax).map(str.encode))
    return text.encode()[:place] + noise + text.encode()[place + cut :]
