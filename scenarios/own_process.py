"""A SimPy process of your own beside the nodes: a jammer, which also watches the relay's queue."""

import simharq

SCENARIO = simharq.Scenario(
    network={"los": [1, 1], "snr_db": 10},
    protocol={"q": [1, 8]},
    traffic={"kind": "periodic", "interval": "2 us"},
    run={"packets": 20},
)
backlog = []


def jammer(simulation: simharq.Simulation):
    """Jams hop 2 for 5 µs of every 20. The clock counts nanoseconds."""
    env = simulation.env
    while True:
        yield env.timeout(15_000)
        simulation.add_rule(hop=2, gain=0, until=f"{env.now + 5_000} ns")
        yield env.timeout(5_000)
        backlog.append(simulation.waiting(hop=2))


if __name__ == "__main__":
    metrics = simharq.run(SCENARIO, processes=[jammer]).metrics
    print(f"Waiting after each burst: {backlog}; mean delay {metrics.mean_delay_us:.2f} µs")
    assert backlog == [2, 2]
