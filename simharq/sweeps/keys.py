"""The name under which a point is stored. No release may change it: users' points would be lost."""

import hashlib
import json

from simharq.scenario.scenario import Scenario
from simharq.strategies.policy import StoredPolicy

# The version of the first release, which is part of the keys that it stored.
_SALT = "0.1.0"
# The first release spelt these out. Any other key counts only where it is not at its default.
_SPELT_OUT = {
    "network": ("rate", "fading"),
    "protocol": ("combining", "strategy", "q"),
    "timing": ("transmission", "processing", "nack", "feedback_cost"),
    "feedback": ("loss", "nack_to_ack", "ack_to_nack"),
    "traffic": ("kind",),
    "run": ("warmup", "seed"),
}


def key_of(scenario: Scenario, engine: str | None, rare: bool) -> str:
    """A hash of all that a point's row depends on. Without an engine, the row is theory alone."""
    tables = scenario.model_dump(
        by_alias=True, exclude_defaults=True, exclude={"name", "description"}
    )
    for section, names in _SPELT_OUT.items():
        values = {name: getattr(getattr(scenario, section), name) for name in names}
        tables[section] = tables.get(section, {}) | values
    if isinstance(policy := scenario.protocol.strategy, StoredPolicy):
        tables["protocol"]["strategy"] = policy.to_dict()
    tables["run"]["packets"] = scenario.packets
    if engine is None:
        del tables["run"]
    way = "theory" if engine is None else [engine, rare]
    text = json.dumps([tables, way, _SALT], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]
