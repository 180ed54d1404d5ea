"""The features that some engine, or theory, does not cover."""

from simharq.scenario.coverage import Feature

SCRIPT = Feature("script", "a script", lambda asked: asked.script)
EXPECTATIONS = Feature("expect", "expectations", lambda asked: asked.expect)
TRAFFIC = Feature("traffic.kind", "traffic", lambda asked: asked.chain.traffic.kind != "isolated")
POISSON = Feature(
    "traffic.kind",
    "Poisson traffic",
    lambda asked: asked.chain.traffic.kind == "poisson",
    ("traffic",),
)
LISTED_TIMES = Feature(
    "traffic.kind", "listed times", lambda asked: asked.chain.traffic.times_ns, ("traffic",)
)

CORRELATED = Feature(
    "network.fading", "correlated fading", lambda asked: asked.chain.fading == "correlated"
)
SHORT_BLOCKS = Feature(
    "network.blocklength", "short blocks", lambda asked: asked.chain.hops[0].link.blocklength
)
CURVE = Feature("network.bler", "a code's curve", lambda asked: asked.chain.hops[0].link.curve)
DOPPLER = Feature("network.fading", "Doppler", lambda asked: asked.chain.fading == "doppler")
TRACE = Feature("network.snr_trace", "an SNR trace", lambda asked: asked.chain.hops[0].link.trace)
PARALLEL = Feature(
    "protocol.harq",
    "parallel HARQ under traffic",
    lambda asked: asked.chain.is_parallel,
    ("traffic",),
)
UNEVEN_RETRIES = Feature(
    "timing.own_slots or timing.ack_timeout",
    "unevenly spaced retries",
    lambda asked: not asked.chain.has_even_retries,
)
TYPE_1 = Feature("protocol.combining", "Type-1 ARQ", lambda asked: asked.chain.combining == "none")
INCREMENTAL = Feature(
    "protocol.combining",
    "incremental redundancy",
    lambda asked: asked.chain.combining == "incremental",
)

BEYOND_PLAIN_DOPPLER = (SHORT_BLOCKS, CURVE, TYPE_1, INCREMENTAL, UNEVEN_RETRIES)

PACKET_TABLE = Feature("record", "a packet table", lambda asked: asked.record == "packets")
EVENT_LOG = Feature("record", "an event log", lambda asked: asked.record == "events")
WORKERS = Feature("workers", "several workers", lambda asked: asked.workers > 1)
PRECISION = Feature("precision", "a stopping rule", lambda asked: asked.precision)
OF_A_RUN = (EXPECTATIONS, PACKET_TABLE, EVENT_LOG, WORKERS, PRECISION)


def _hook(name: str) -> Feature:
    return Feature(name, "your own code", lambda asked: name in asked.hooks)


HOOKS = tuple(map(_hook, ("budget", "gains", "processes")))
