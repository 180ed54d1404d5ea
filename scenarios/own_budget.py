"""A budget policy of your own: each node uses as many attempts as the deadline still allows."""

import simharq

SCENARIO = simharq.load("five-hop")
DEADLINE_NS, ATTEMPT_NS, NACK_NS = 12_000, 1_000, 50


def until_the_deadline(arrival: simharq.Arrival) -> int:
    later_hops_ns = (SCENARIO.hops - arrival.hop) * ATTEMPT_NS
    time_left_ns = DEADLINE_NS - arrival.age_ns - later_hops_ns
    return (time_left_ns + NACK_NS) // (ATTEMPT_NS + NACK_NS)


if __name__ == "__main__":
    fixed = simharq.run(SCENARIO, packets=5_000, engine="simpy").metrics
    timed = simharq.run(SCENARIO, packets=5_000, budget=until_the_deadline).metrics
    print(f"PDV with fixed budgets: {fixed.pdv:.3f}; by the clock: {timed.pdv:.3f}")
    assert timed.late == 0
    assert timed.pdv < fixed.pdv
