"""Seeded scenarios that reach every rule of the model, and what becomes of their packets."""

import hashlib
import itertools
import warnings

import simharq

PACKET_COLUMNS = (
    "packet",
    "generated_ns",
    "outcome",
    "delay_ns",
    "attempts",
    "drop_hop",
    "drop_reason",
)
EVENT_COLUMNS = ("time_ns", "packet", "node", "hop", "event", "attempt", "counter", "snr", "reason")

BASE = {
    "network": {"los": [0.1, 0.7, 0.4], "snr_db": [2, 0, 3]},
    "protocol": {"q": [3, 2, 3]},
    "timing": {"nack": 0.3, "deadline": 5.5},
    "run": {"packets": 150, "seed": 20},
}
FAST = {"network.fading": "fast"}
FADINGS = {
    "slow": {},
    "fast": FAST,
    "correlated": {"network.fading": "correlated", "network.correlation": [0.8, 0.3, 0.95]},
}
STRATEGIES = {
    name: {"protocol.strategy": name}
    for name in ("non-cumulative", "fully-cumulative", "one-hop-listening")
}
CUMULATIVE = STRATEGIES["fully-cumulative"]
FAULTS = {"feedback.loss": 0.15, "feedback.nack_to_ack": 0.1, "feedback.ack_to_nack": [0.2, 0, 0.1]}
TIMERS = {"timing.ack_timeout": [2, 1.3, 1.8], "timing.nack_timeout": [9, 1, 0.8]}
TRAFFIC = {
    "periodic": {"traffic.kind": "periodic", "traffic.interval": 2},
    "poisson": {"traffic.kind": "poisson", "traffic.interval": 2.2},
    "times": {"traffic.kind": "times", "traffic.times": [n // 3 * 6.5 for n in range(150)]},
}
SCRIPT = [
    {"packet": [1, 5, 8], "hop": 2, "decode": "fail"},
    {"hop": 3, "attempt": 2, "decode": "ok"},
    {"hop": 1, "attempt": 1, "from": 40, "until": 200, "gain": 0.3},
    {"packet": list(range(0, 150, 4)), "attempt": 1, "feedback": "lose"},
    {"packet": list(range(0, 150, 7)), "hop": [1, 3], "feedback": "flip"},
]

CHANNELS = {
    f"{fading}, {combining}, {'short' if length else 'long'} blocks": changes
    | {"protocol.combining": combining, "network.blocklength": length}
    for (fading, changes), combining, length in itertools.product(
        FADINGS.items(), ("chase", "none", "incremental"), (None, 30)
    )
}
LONE = {
    **CHANNELS,
    **{f"{name}, faults": FAST | each | FAULTS for name, each in STRATEGIES.items()},
    **{f"{name}, faults, timers": each | FAULTS | TIMERS for name, each in STRATEGIES.items()},
}
CASES = {
    **LONE,
    **{name: each | {"network.rate": [1, 0.5, 1.5]} for name, each in STRATEGIES.items()},
    **{key: FAST | {key: chance} for key, chance in FAULTS.items()},
    "timers that cut retries off": {"timing.nack_timeout": [0.7, 9, 0.8]},
    "no budget of its own": CUMULATIVE | {"protocol.q": [4, 0, 2], "timing.crypto_alpha": 0.5},
    "crypto": FAST | CUMULATIVE | {"timing.crypto": [0.25, 1, 0]},
    "uneven hops": {"timing.transmission": [0.25, 1, 0.5], "timing.processing": [0, 0.25, 0.5]},
    "every attempt pays": {"timing.feedback_cost": "every-attempt"},
    "K-factors": {"network.los": None, "network.k_factor_db": [-3, 6, 12]},
    "no scatter, no sight": FAST | {"network.los": [1, 0, 0.97]},
    "chosen budgets": {"protocol.q": None, "protocol.q_sum": 7, "timing.deadline": None},
    "largest seed": {"run.seed": 2**63 - 1},
    "warm-up": {"run.warmup": 40},
    "mostly first attempts": FAST | {"network.snr_db": 12, "run.packets": 2100},
    "script": FAST | {"script": SCRIPT},
    "script, poisson": CUMULATIVE | TRAFFIC["poisson"] | {"script": SCRIPT},
    **{
        f"{kind}, capacity {capacity}, warm-up {warmup}": FAST
        | changes
        | {"traffic.queue_capacity": capacity, "run.warmup": warmup}
        for (kind, changes), capacity, warmup in itertools.product(
            TRAFFIC.items(), (None, 1), (0, 40)
        )
    },
    **{
        f"{name}, poisson, faults, timers": each | TRAFFIC["poisson"] | FAULTS | TIMERS
        for name, each in STRATEGIES.items()
    },
    "periodic, crypto, no room": CUMULATIVE
    | TRAFFIC["periodic"]
    | {"timing.crypto_alpha": 2, "traffic.queue_capacity": 0},
    "poisson, long": TRAFFIC["poisson"]
    | {"network.los": [0.5], "network.snr_db": 4, "protocol.q": [2], "run.packets": 4200},
}
RARE = {
    name: changes | {"network.snr_db": 25, "run.packets": 1000} for name, changes in LONE.items()
}
LONG = {
    name: changes | {"network.snr_db": 15, "run.packets": 1_200_000}
    for name, changes in FADINGS.items()
}


def _jam_a_backlog(simulation):
    while simulation.waiting(1) < 2:
        yield simulation.env.timeout(700)
    simulation.add_rule(hop=2, attempt=1, from_=simulation.env.now / 1000, decode="fail")


HOOKS = {
    "budget": lambda arrival: (
        arrival.q[arrival.hop - 1] - (arrival.age_ns > 4000) + arrival.heard % 2
    ),
    "gains": lambda packet, hop, attempt, time_ns: (packet + hop + attempt + time_ns) % 7 / 5,
    "processes": [_jam_a_backlog],
}


def scenario_of(changes):
    script = changes.get("script", [])
    keys = {key: value for key, value in changes.items() if key != "script"}
    return simharq.Scenario(**BASE, script=script).updated(keys)


def run(scenario, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", simharq.SimharqWarning)
        return simharq.run(scenario, **options)


def digest(table, columns):
    """Of the values, whatever their dtypes. The last digits of an SNR are the platform's."""

    def words(column):
        spell = "{:.6g}".format if column == "snr" else lambda value: str(value).removesuffix(".0")
        values = zip(table[column].tolist(), table[column].isna().tolist(), strict=True)
        return ",".join("" if missing else spell(value) for value, missing in values)

    return hashlib.sha256("\n".join(map(words, columns)).encode()).hexdigest()[:12]


def observed(scenario, record, **options):
    """The counts of a run, and a digest of each table that it records."""
    result = run(scenario, record=record, **options)
    seen = {name: getattr(result.metrics, name) for name in ("delivered", "late", "dropped")}
    if record != "summary":
        seen["packet_table"] = digest(result.packets, PACKET_COLUMNS)
    if record == "events":
        # Each packet's own events keep their order; different packets may share an instant.
        rows = result.events.sort_values(["time_ns", "packet"], kind="stable")
        seen["event_log"] = digest(rows, EVENT_COLUMNS)
    return seen


def observed_unless_refused(scenario, record, engine):
    try:
        return observed(scenario, record, engine=engine)
    except simharq.InputError:
        return None


def hooked(name):
    return observed(scenario_of(TRAFFIC["poisson"]), "events", **{name: HOOKS[name]})


def bundled(name):
    scenario = simharq.load(name)
    return observed(scenario, "events", packets=min(scenario.packets, 100))


def estimates(changes):
    metrics = run(scenario_of(changes), rare=True).metrics
    return {name: getattr(metrics, name) for name in ("pdp", "p_late", "pdv", "mean_delay_us")}
