import pandas as pd
import pytest
from scipy import stats

import simharq
import simharq_analysis
from simharq_analysis import analyze
from simharq_analysis.support.rows import records


def log_of(*fates):
    """A packet every 100 µs. A fate is a delay in µs, (hop, reason) for a drop, or None."""
    rows = []
    for packet, fate in enumerate(fates):
        rows.append({"time_us": 100 * packet, "packet": packet, "event": "generate"})
        if isinstance(fate, tuple):
            rows.append(rows[-1] | {"event": "drop", "hop": fate[0], "reason": fate[1]})
        elif fate is not None:
            rows.append(rows[-1] | {"event": "deliver", "time_us": 100 * packet + fate})
    return pd.DataFrame(rows)


def test_ten_packets_by_hand():
    drops = (2, "budget"), (2, "budget"), (1, "false_ack")
    metrics = analyze(log_of(2, 2, 2, 3, 5, 6, 8, *drops), deadline="5 us")
    assert (metrics.delivered, metrics.late, metrics.dropped) == (7, 2, 3)
    assert (metrics.pdp, metrics.p_late, metrics.pdv, metrics.eta) == (0.3, 0.2, 0.5, 5 / 3)
    assert metrics.mean_delay_us == 4
    assert metrics.delay_percentiles_us == {"50": 3, "90": 8, "99": 8, "99.9": 8}
    assert dict(metrics.delay_profile.to_numpy()) == {2: 0.3, 3: 0.1, 5: 0.1, 6: 0.1, 8: 0.1}
    assert [tuple(row.values()) for row in records(metrics.drops)] == [
        (1, "false_ack", 1, 0.1),
        (2, "budget", 2, 0.2),
    ]
    assert metrics.pdp_ci == pytest.approx(tuple(stats.binomtest(3, 10).proportion_ci()))
    delays = stats.ttest_1samp([2, 2, 2, 3, 5, 6, 8], 0).confidence_interval()
    assert metrics.mean_delay_us_ci == pytest.approx(tuple(delays))


def test_no_drop_leaves_an_upper_bound_and_no_eta():
    metrics = analyze(log_of(*[1] * 50), deadline=5)
    assert metrics.pdp_ci == (0, pytest.approx(1 - 0.025 ** (1 / 50)))
    assert metrics.eta is None


def test_a_packet_with_no_ending_is_unfinished_and_not_dropped():
    with pytest.warns(simharq.SimharqWarning, match="1 of 3 packets have no ending"):
        metrics = analyze(log_of(1, 1, None), deadline=5)
    assert (metrics.unfinished, metrics.dropped, metrics.pdp) == (1, 0, 0)
    outcomes = simharq_analysis.packet_table(log_of(1, 9, None), deadline=5)["outcome"]
    assert outcomes.tolist() == ["on_time", "late", "unfinished"]


def test_a_log_without_a_deadline_asks_for_one():
    with pytest.raises(simharq.InputError, match="--deadline"):
        analyze(log_of(1))


def test_the_plot_marks_the_deadline_and_the_late_share():
    axes = analyze(log_of(2, 2, 3, 9), deadline=5).plot().axes[0]
    assert [line.get_xdata()[0] for line in axes.lines] == [5]
    assert [bar.get_height() for bars in axes.containers for bar in bars] == [0.5, 0.25, 0.25]
    assert "late: 0.25" in axes.texts[0].get_text()
