"""What the pictures show, read back from their axes."""

import io
import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import simharq
from simharq_analysis import analyze
from support import network

KINDS = ("profile", "tail", "split", "hops")


def measured(delays_ms, deadline):
    sent = np.arange(len(delays_ms)) * 10_000.0
    return analyze(pd.DataFrame({"sent_ms": sent, "received_ms": sent + delays_ms}), deadline)


@pytest.fixture(scope="module")
def loaded():
    scenario = network([0.5, 0.5], 3, [2, 2], traffic__kind="periodic", traffic__interval=1.9)
    return simharq.run(scenario, packets=300, record="events")


def test_the_tail_is_the_share_not_yet_delivered():
    axes = measured([2, np.nan, 2, 3, 9], "5 ms").plot("tail").axes[0]
    steps = dict(zip(*axes.lines[0].get_data(), strict=True))
    assert [steps[ms] for ms in (0, 2, 3, 5, 9)] == pytest.approx([1, 0.6, 0.4, 0.4, 0.2])
    assert axes.lines[0].get_drawstyle() == "steps-post"
    assert (axes.get_yscale(), axes.get_xlabel()) == ("log", "End-to-end delay (ms)")


def test_a_profile_has_no_bar_below_zero_and_a_bound_for_what_it_never_saw():
    axes = measured(np.random.default_rng(1).uniform(0.001, 900, 1000), "333 ms").plot().axes[0]
    assert min(bar.get_x() for bars in axes.containers for bar in bars) == 0
    assert "dropped: < 0.00" in axes.texts[0].get_text()


def test_a_far_deadline_leaves_the_room_to_the_delays():
    figure = measured([30, 31, 32], "90 ms").plot()
    assert figure.axes[0].get_xlim()[1] < 33
    assert "deadline, 90 ms: off the chart" in [text.get_text() for text in figure.legends[0].texts]


def test_the_split_and_the_hops_of_a_scripted_packet():
    """One copy fails on hop 1: three copies and decodings of 0.5 µs, and a NACK of 0.25."""
    scenario = network([1, 1], 30, [2, 2], timing__nack=0.25)
    gains = lambda packet, hop, attempt, time: 0.0 if (hop, attempt) == (1, 1) else 1.0  # noqa: E731
    result = simharq.run(scenario, packets=1, record="events", gains=gains)
    assert [bar.get_width() for bar in result.plot("split").axes[0].patches] == [
        1.5,
        1.5,
        0.25,
        0,
        0,
    ]
    assert [bar.get_height() for bar in result.plot("hops").axes[0].patches] == [2, 1]


@pytest.mark.parametrize("kind", [*KINDS, "chart"])
def test_ieee_is_one_column_with_nothing_clipped_and_no_type_3(kind, loaded):
    chart = simharq.trace("short-nack-timeout")
    figure = chart.plot(style="ieee") if kind == "chart" else loaded.plot(kind, style="ieee")
    figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert b"/Type3" not in pdf.getvalue()
    assert b"/FontFile2" in pdf.getvalue()
    assert figure.get_figwidth() == 3.5
    figure.draw_without_rendering()
    assert figure.get_tightbbox().x0 >= 0
    assert figure.get_tightbbox().x1 <= 3.5
    assert all(text.get_window_extent().x1 <= figure.bbox.x1 for text in figure.axes[0].texts)


@pytest.mark.parametrize("kind", KINDS)
def test_a_plot_stays_in_the_axes_that_it_is_given(kind, loaded):
    figure = Figure(figsize=(8, 3))
    mine, other = figure.subplots(1, 2)
    assert loaded.plot(kind, ax=mine) is figure
    assert mine.has_data()
    assert not other.has_data()
    assert (tuple(figure.get_size_inches()), figure.legends) == ((8, 3), [])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"kind": "cdf"}, "use profile, tail"),
        ({"kind": "split"}, "event log"),
        ({"kind": "hops"}, "nothing of hops"),
        ({"style": "nature"}, "give 'ieee'"),
        ({"ax": [1, 2]}, "one matplotlib Axes"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(arguments, cause):
    with pytest.raises(simharq.InputError, match=cause):
        measured([1, 2], "5 ms").plot(**arguments)


def test_a_bound_rounds_up_and_no_legend_covers_it():
    """With no drop in 100 packets, the bound is 1 − 0.025^(1/100) = 0.0362."""
    axes = Figure().subplots()
    measured(np.ones(100), "5 ms").plot(ax=axes)
    assert "dropped: < 0.037" in axes.get_legend().get_title().get_text()
    assert not axes.texts


def test_a_chart_of_many_hops_fits_a_page():
    assert simharq.trace(network([1] * 30, 30, [1] * 30)).plot().get_figwidth() <= 11


def test_no_two_upright_labels_of_a_busy_chart_overlap():
    scenario = network(
        [0] * 3,
        2,
        [2] * 3,
        traffic__kind="poisson",
        traffic__interval=0.4,
        traffic__queue_capacity=1,
    )
    figure = simharq.trace(scenario, start=0, until=8, packets=30).plot()
    figure.draw_without_rendering()
    upright = [
        text for text in figure.axes[0].texts if text.get_visible() and not text.get_rotation()
    ]
    boxes = [box.padded(-1) for text in upright if (box := text.get_window_extent()).width > 1]
    assert len(boxes) > 30
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
