"""Timelines worked out by hand. T = 0.5 + 0.5 µs and τ_NACK = 0.3 µs unless a test says otherwise.

A row is: time in ns, packet, node, event, and then attempt, counter and reason where they apply.
"""

import simharq
from simharq_analysis.support.rows import records
from support import clear_air

FAIL_FIRST = {"hop": 1, "attempt": 1, "decode": "fail"}


def assert_log(scenario, expected):
    result = simharq.run(scenario, record="events")
    names = ("time_ns", "packet", "node", "event", "attempt", "counter", "reason")
    rows = [[str(r[name]) for name in names if r[name] is not None] for r in records(result.events)]
    assert rows == [line.split() for line in expected.strip().splitlines()]
    return result


def fates(scenario):
    """Each packet's delay in ns, or the reason why it was dropped."""
    packets = simharq.run(scenario, record="packets", engine="simpy").packets
    return [row["drop_reason"] or row["delay_ns"] for row in records(packets)]


def test_a_retry_the_counter_and_crypto():
    scenario = clear_air(
        [3, 1], protocol__strategy="fully-cumulative", timing__crypto=0.4, script=[FAIL_FIRST]
    )
    result = assert_log(
        scenario,
        """
        0    0 0 generate
        0    0 0 transmit 1 3
        1000 0 1 decode_fail 1
        1300 0 0 nack 1
        1300 0 0 transmit 2 3
        2300 0 1 decode_ok 2
        2600 0 0 ack 2
        2700 0 1 crypto
        2700 0 1 transmit 1 2
        3700 0 2 decode_ok 1
        3700 0 2 deliver
        4000 0 1 ack 1
        """,
    )
    assert result.events["snr"].dropna().tolist() == [10, 20, 10]
    assert result.metrics.delay_split_us == {
        "transmission": 1.5, "processing": 1.5, "nack": 0.3, "crypto": 0.4, "waiting": 0
    }  # fmt: skip


def test_every_attempt_waits_for_the_ack_to_go_out():
    assert_log(
        clear_air([1, 1], timing__feedback_cost="every-attempt"),
        """
        0    0 0 generate
        0    0 0 transmit 1
        1000 0 1 decode_ok 1
        1300 0 0 ack 1
        1300 0 1 transmit 1
        2300 0 2 decode_ok 1
        2600 0 1 ack 1
        2600 0 2 deliver
        """,
    )


def test_a_copy_at_the_instant_its_timer_ends_and_feedback_at_ack_timeout_are_in_time():
    assert_log(
        clear_air([2], timing__nack_timeout=0.8, timing__ack_timeout=1.3, script=[FAIL_FIRST]),
        """
        0    0 0 generate
        0    0 0 transmit 1
        1000 0 1 decode_fail 1
        1300 0 0 nack 1
        1300 0 0 transmit 2
        2300 0 1 decode_ok 2
        2300 0 1 deliver
        2600 0 0 ack 2
        """,
    )


def test_a_nack_timeout_one_nanosecond_shorter_cuts_the_copy_off():
    assert_log(
        clear_air([2], timing__nack_timeout=0.799, script=[FAIL_FIRST]),
        """
        0    0 0 generate
        0    0 0 transmit 1
        1000 0 1 decode_fail 1
        1300 0 0 nack 1
        1300 0 0 transmit 2
        1799 0 1 nack_timeout
        1799 0 1 drop nack_timeout
        2600 0 0 ack_timeout 2
        """,
    )


def test_a_lost_ack_costs_a_duplicate_that_is_not_forwarded():
    lose = {"hop": 1, "attempt": 1, "feedback": "lose"}
    result = assert_log(
        clear_air([2, 1], timing__ack_timeout=1.5, script=[lose]),
        """
        0    0 0 generate
        0    0 0 transmit 1
        1000 0 1 decode_ok 1
        1000 0 1 transmit 1
        1300 0 0 feedback_lost 1
        1500 0 0 ack_timeout 1
        1500 0 0 transmit 2
        2000 0 2 decode_ok 1
        2000 0 2 deliver
        2300 0 1 ack 1
        2500 0 1 duplicate 2
        2800 0 0 ack 2
        """,
    )
    assert result.packets["attempts"].tolist() == [2]


def test_a_lost_nack_is_made_good_by_the_timeout():
    assert_log(
        clear_air([2], timing__ack_timeout=2, script=[FAIL_FIRST | {"feedback": "lose"}]),
        """
        0    0 0 generate
        0    0 0 transmit 1
        1000 0 1 decode_fail 1
        1300 0 0 feedback_lost 1
        2000 0 0 ack_timeout 1
        2000 0 0 transmit 2
        3000 0 1 decode_ok 2
        3000 0 1 deliver
        3300 0 0 ack 2
        """,
    )


def test_a_false_ack_loses_the_packet():
    assert_log(
        clear_air([3], script=[FAIL_FIRST | {"feedback": "flip"}]),
        """
        0    0 0 generate
        0    0 0 transmit 1
        1000 0 1 decode_fail 1
        1300 0 0 ack 1
        1300 0 0 drop false_ack
        2300 0 1 nack_timeout
        """,
    )


def test_a_relay_with_no_budget_drops_the_packet():
    assert_log(
        clear_air([1, 0], protocol__strategy="fully-cumulative"),
        """
        0    0 0 generate
        0    0 0 transmit 1 1
        1000 0 1 decode_ok 1
        1000 0 1 drop budget
        1300 0 0 ack 1
        """,
    )


def test_packets_of_one_instant_queue_in_order_and_a_freed_place_is_open_at_once():
    assert_log(
        clear_air(
            [1], traffic__kind="times", traffic__times=[0, 0, 0, 1.3], traffic__queue_capacity=1
        ),
        """
        0    0 0 generate
        0    0 0 transmit 1
        0    1 0 generate
        0    2 0 generate
        0    2 0 drop queue_full
        1000 0 1 decode_ok 1
        1000 0 1 deliver
        1300 0 0 ack 1
        1300 1 0 transmit 1
        1300 3 0 generate
        2300 1 1 decode_ok 1
        2300 1 1 deliver
        2600 1 0 ack 1
        2600 3 0 transmit 1
        3600 3 1 decode_ok 1
        3600 3 1 deliver
        3900 3 0 ack 1
        """,
    )


def test_delivery_at_the_deadline_is_on_time():
    def late(deadline):
        return simharq.run(
            clear_air([2], timing__deadline=deadline, script=[FAIL_FIRST])
        ).metrics.late

    assert (late("2300 ns"), late("2299 ns")) == (0, 1)


def test_the_timer_of_a_dropped_packet_does_not_touch_the_next_one():
    """Packet 0's timer would end at 3 µs, while packet 1 waits for its second copy."""
    scenario = clear_air(
        [2], traffic__kind="times", traffic__times=[0, 0], timing__nack_timeout=2,
        script=[FAIL_FIRST, {"packet": 0, "feedback": "flip"}],
    )  # fmt: skip
    assert fates(scenario) == ["false_ack", 3600]


def test_a_window_includes_its_start_and_not_its_end():
    blocked = {"from": 10, "until": 11.3, "decode": "fail"}
    scenario = clear_air([2], traffic__kind="times", traffic__times=[0, 10], script=[blocked])
    assert fates(scenario) == [1000, 2300]


def test_a_later_rule_wins():
    script = [{"decode": "fail"}, {"packet": 1, "attempt": 2, "decode": "ok"}]
    assert fates(clear_air([3], run__packets=2, script=script)) == ["budget", 2300]


def test_a_soft_buffer_does_not_outlive_its_packet():
    """Each copy has an SNR of 0.4 and 1 is needed, so only a leak could decode a third."""
    scenario = clear_air([2], traffic__kind="times", traffic__times=[0, 0], script=[{"gain": 0.04}])
    assert fates(scenario) == ["budget", "budget"]
