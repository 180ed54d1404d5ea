"""Channel gains of your own: a recording of |h|², looked up by the time of each attempt."""

import numpy as np

import simharq

SAMPLE_NS = 1_000
# A stand-in for a measurement: one row per hop, with a deep fade on hop 2 from 40 to 60 µs.
RECORDING = np.ones((2, 200))
RECORDING[1, 40:60] = 0.001

SCENARIO = simharq.Scenario(
    network={"los": [0, 0], "snr_db": 10},
    protocol={"q": [2, 2]},
    traffic={"kind": "periodic", "interval": "10 us"},
    run={"packets": 10},
)


def recorded(packet: int, hop: int, attempt: int, time_ns: int) -> float:
    return float(RECORDING[hop - 1, time_ns // SAMPLE_NS])


if __name__ == "__main__":
    packets = simharq.run(SCENARIO, gains=recorded, record="packets").packets
    dropped = packets.loc[packets["outcome"] == "dropped", "packet"].tolist()
    print("Dropped in the fade:", dropped)
    assert dropped == [4, 5]
