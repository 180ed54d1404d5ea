import io
import itertools
import math

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import simharq
from support import ROOT, five_hop, network, quietly

# Two Rayleigh hops at 0 dB and rate 1, with no combining: each copy fails with this chance.
FAIL = 1 - math.exp(-1)
PDP = 1 - (1 - FAIL**2) ** 2
NO_RETRY, ONE_RETRY, TWO_RETRIES = ((1 - FAIL) ** 2 * n for n in (1, 2 * FAIL, FAIL**2))
LEVELS = np.array([PDP, PDP + TWO_RETRIES, PDP + TWO_RETRIES + ONE_RETRY, 1])


def two_hops(**changes):
    plain = {"network__fading": "fast", "protocol__combining": "none", "timing__deadline": 5}
    return network([0, 0], 0, [2, 2], **plain | changes)


def exact_table(scenario, vary, **options):
    return simharq.sweep(scenario, vary, theory_only=True, workers=1, **options)


def lines(figure, role):
    return [line for axes in figure.axes for line in axes.lines if line.get_gid() == role]


def steps(table, metric="pdv"):
    (line,) = lines(simharq.plot_sweep(table, metric), "exact")
    assert line.get_drawstyle() == "steps-post"
    return list(line.get_xdata()), pytest.approx(list(line.get_ydata()), rel=1e-9, nan_ok=True)


def test_a_figure_has_lines_error_bars_and_bounds_for_what_was_never_seen():
    table = simharq.sweep(
        five_hop(network__fading="fast"), {"network.snr_db": [5, 30]}, packets=1000
    )
    axes = simharq.plot_sweep(table, "pdp").axes[0]
    drawn = {line.get_gid(): list(line.get_ydata()) for line in axes.lines}
    assert (axes.get_yscale(), axes.get_xlabel()) == ("log", "SNR (dB)")
    assert drawn["exact"] == table["theory_pdp"].tolist()
    assert drawn["simulated"] == [table["pdp"][0]]
    assert drawn["bound"] == [pytest.approx(1 - 0.025 ** (1 / 1000))]


def test_steps_against_nack_are_where_a_retry_stops_fitting():
    # With r retries the delay is 2 + r (1 + nack), against 5: two fit up to 0.5, and one up to 2.
    table, places = exact_table(two_hops(), {"timing.nack": [0, 3]}), [0, 0.501, 2.001, 3]
    pdv = LEVELS[[0, 1, 2, 2]]
    assert steps(table) == (places, list(pdv))
    assert steps(table, "eta") == (places, list(pdv / PDP))
    assert steps(table, "p_late") == (places, [math.nan, *(pdv - PDP)[1:]])


@pytest.mark.parametrize(
    "other",
    [{}, {"protocol__expiry": True}, {"traffic__kind": "periodic", "traffic__interval": "9 ms"}],
)
def test_steps_against_a_deadline_in_milliseconds(other):
    # Neither expiry nor packets that never meet change the PDV.
    times = {"transmission": "1 ms", "processing": 0, "nack": "0.25 ms", "deadline": "5 ms"}
    scenario = two_hops(**{f"timing__{name}": time for name, time in times.items()}, **other)
    table = exact_table(scenario, {"timing.deadline": ["1 ms", "3 ms", "7 ms"]})
    assert steps(table) == ([1, 2, 3.25, 4.5, 7], list(LEVELS[[3, 2, 1, 0, 0]]))
    assert simharq.plot_sweep(table).axes[0].get_xlabel() == "deadline (ms)"


def test_steps_against_alpha_for_a_policy_in_some_rows_of_a_table():
    own = simharq.Policy(lambda arrival: 2, counter=True, name="own")
    vary = {"timing.crypto_alpha": [0, 4], "protocol.strategy": ["non-cumulative", own]}
    table = exact_table(two_hops(), vary | {"timing.processing": [[0.5, 0.5], 2]})
    rows = table[(table["protocol.strategy"] == "own") & (table["timing.processing"] != "2")]
    # The delay is 2 + r + α.
    assert steps(rows) == ([0, 1.001, 2.001, 3.001, 4], list(LEVELS[[0, 1, 2, 3, 3]]))


@pytest.mark.usefixtures("no_report")
def test_a_folder_that_is_read_back_has_the_steps(tmp_path):
    exact_table(two_hops(), {"timing.nack": [0, 3]}, out=tmp_path)
    stored = pd.read_parquet(tmp_path / "results.parquet")
    assert steps(stored)[0] == steps(tmp_path)[0] == [0, 0.501, 2.001, 3]
    stored.attrs = {}  # As the first release wrote it.
    stored.to_parquet(tmp_path / "results.parquet")
    assert steps(tmp_path)[0] == [0, 0.501, 2.001, 3]
    assert lines(simharq.plot_sweep(ROOT / "tests/stored/1/sweep"), "simulated")
    with pytest.raises(simharq.InputError, match="folder of a sweep"):
        simharq.plot_sweep(tmp_path / "points")


@pytest.mark.parametrize("case", ["bare", "edited", "loaded", "costly"])
def test_without_the_true_steps_the_points_stand_alone(case, monkeypatch):
    load = {"traffic__kind": "periodic", "traffic__interval": 9} if case == "loaded" else {}
    table = exact_table(two_hops(**load), {"timing.nack": [0, 1, 2.75]})
    if case == "bare":
        table.attrs = {}
    elif case == "edited":
        table.loc[1, "theory_pdv"] *= 1.01
    elif case == "costly":
        table = table.head(2)
        monkeypatch.setattr("simharq.sweeps.steps._MOST_LEVELS", 5)
    figure = simharq.plot_sweep(table)
    (line,) = lines(figure, "exact points")
    assert (line.get_linestyle(), lines(figure, "exact")) == ("None", [])
    assert list(line.get_ydata()) == table["theory_pdv"].tolist()


def test_equal_bounds_stand_side_by_side():
    vary = {"network.snr_db": [40, 45, 50], "network.rate": [0.5, 1]}
    figure = simharq.plot_sweep(simharq.sweep(two_hops(), vary, packets=100))
    FigureCanvasAgg(figure).draw()
    one, other = (b.get_transform().transform(b.get_xydata()) for b in lines(figure, "bound"))
    assert (other - one)[:, 0].min() >= 5 * figure.dpi / 72


@pytest.fixture(scope="module")
def maps():
    vary = {"timing.crypto_alpha": [0, 2], "timing.nack": [0, 0.1], "network.snr_db": [5, 6]}
    return quietly(exact_table, "crypto-study", vary)


def test_the_strategy_map_turns_to_non_cumulative_as_crypto_grows(maps):
    cells = simharq.plot_strategy_map(maps[maps["network.snr_db"] == 5]).axes[0].collections
    centres = {
        c.get_hatch(): {path.vertices[:4, 0].mean() for path in c.get_paths()} for c in cells
    }
    assert centres == {"": {0}, "////": {2}}


@pytest.mark.parametrize("plot", [simharq.plot_sweep, simharq.plot_strategy_map])
def test_one_panel_goes_into_the_axes_given_and_several_are_refused(plot, maps):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    with pytest.raises(simharq.InputError, match=r"ax: .* each value of network.snr_db"):
        plot(maps, ax=right)
    assert plot(maps[maps["network.snr_db"] == 5], ax=right, title="$x") is figure
    assert (left.has_data(), right.has_data(), figure.legends) == (False, True, [])
    assert (right.get_title(), right.get_legend() is not None) == (r"\$x", True)


@pytest.mark.parametrize("plot", [simharq.plot_sweep, simharq.plot_strategy_map])
def test_ieee_is_one_column_with_nothing_clipped_and_no_type_3_font(plot, maps):
    figure, pdf = plot(maps, style="ieee", title="A long title " * 7), io.BytesIO()
    figure.savefig(pdf, format="pdf")
    assert b"/Type3" not in pdf.getvalue()
    assert b"/FontFile2" in pdf.getvalue()
    FigureCanvasAgg(figure).draw()
    drawn = figure.get_tightbbox()
    assert 0 <= drawn.x0 < drawn.x1 <= figure.get_figwidth() == 3.5
    assert 0 <= drawn.y0 < drawn.y1 <= figure.get_figheight()


def test_long_values_along_the_axis_do_not_collide():
    lists = [[0.125 * step, 0.25, 0.375, 0.5, 0.625] for step in range(4)]
    figure = simharq.plot_sweep(exact_table("five-hop", {"timing.nack": lists}), style="ieee")
    FigureCanvasAgg(figure).draw()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_xticklabels()]
    assert len(boxes) == 4
    assert not any(one.overlaps(other) for one, other in itertools.pairwise(boxes))
