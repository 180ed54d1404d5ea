import numpy as np
import pytest
from scipy import stats

from simharq.links.philox import FEEDBACK, GAIN, philox, uniforms, unit_interval


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [
        ("0 0 0 0", "0 0", "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
        ("ffffffff " * 4, "ffffffff " * 2, "408f276d 41c83b0e a20bc7c6 6d5451fd"),
        (
            "243f6a88 85a308d3 13198a2e 03707344",
            "a4093822 299f31d0",
            "d16cfe09 94fdcceb 5001e420 24126ea1",
        ),
    ],
)
def test_the_known_answers_of_random123(counter, key, expected):
    def words(text):
        return [np.uint64(int(word, 16)) for word in text.split()]

    low, high = words(key)
    assert list(philox(*words(counter), low | high << np.uint64(32))) == words(expected)


def test_a_uniform_is_never_0_or_1():
    assert unit_interval(np.uint64(0), np.uint64(0)) == 2.0**-53
    assert unit_interval(np.uint64(2**32 - 1), np.uint64(2**32 - 1)) == 1 - 2.0**-53


def test_every_part_of_an_address_gives_an_independent_uniform_stream():
    """Seven uniformity tests and 21 correlations, at an overall level of 0.1%."""
    packets = np.arange(100_000)
    streams = [
        *uniforms(1, packets, 1, 1, GAIN),
        uniforms(1 + 2**32, packets, 1, 1, GAIN)[0],
        uniforms(1, packets + 2**32, 1, 1, GAIN)[0],
        uniforms(1, packets, 2, 1, GAIN)[0],
        uniforms(1, packets, 1, 2, GAIN)[0],
        uniforms(1, packets, 1, 1, FEEDBACK)[0],
    ]
    level = 0.001 / 28
    assert all(stats.kstest(stream, "uniform").pvalue > level for stream in streams)
    correlations = np.corrcoef(streams)[np.triu_indices(7, 1)]
    assert np.abs(correlations).max() * np.sqrt(packets.size) < stats.norm.isf(level / 2)
