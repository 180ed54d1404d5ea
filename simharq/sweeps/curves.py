"""One metric of a sweep table against one key: lines for theory, error bars for simulation."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from simharq.sweeps.axes import DELAYS, DURATIONS
from simharq.sweeps.steps import staircase
from simharq_analysis.pictures.style import literal, log_scale, series_style
from simharq_analysis.support.durations import Unit, spelt, unit_for

PROBABILITIES = ("pdp", "p_late", "pdv")
METRIC_LABELS = {
    "pdp": "Packet drop probability (PDP)",
    "p_late": "Probability of late delivery",
    "pdv": "Deadline violation prob. (PDV)",
    "eta": "η = PDV / PDP",
    "mean_delay_us": "Mean delay (µs)",
}
_KEY_LABELS = {
    "network.snr_db": ("SNR", "dB"),
    "network.rate": ("rate", "bit/use"),
    "network.correlation": ("ρ", ""),
    "network.blocklength": ("blocklength", "uses"),
    "timing.nack": (r"$\tau_\mathrm{NACK}$", "µs"),
    "timing.crypto_alpha": ("α", ""),
    "protocol.q_sum": (r"$q_\mathrm{sum}$", ""),
    "network.doppler_hz": ("Doppler", "Hz"),
    "radio.tx_power_dbm": ("power", "dBm"),
    "radio.distance_m": ("distance", "m"),
    **{key: (key.split(".")[1], "µs") for key in DURATIONS - {"timing.nack"}},
}
_SPELT_OUT = {"α": "Crypto overhead α", "ρ": "Correlation ρ between attempts"}
_BOUND = "none seen: 95% upper bound"
_ARROW = Path(
    [(0, -0.25), (0, -1), (-0.22, -0.68), (0, -1), (0.22, -0.68)],
    [Path.MOVETO, Path.LINETO, Path.MOVETO, Path.LINETO, Path.LINETO],
)
_ARROW_LOOK: dict[str, Any] = {"marker": _ARROW, "markersize": 18, "fillstyle": "none"}
_ARROW_KEY: dict[str, Any] = _ARROW_LOOK | {
    "marker": Path(np.add(_ARROW.vertices, (0, 0.625)), _ARROW.codes),
    "markersize": 7,
}
_LONGEST_VALUE = 48


def unit_of(key: str, values: "pd.Series[Any]") -> Unit:
    """In which to draw a column; any that is no duration stays as it is."""
    is_duration = (key in DURATIONS or key.endswith("_us")) and pd.api.types.is_numeric_dtype(
        values
    )
    return unit_for(values.max()) if is_duration and values.notna().any() else Unit()


def axis_label(key: str, scale: Unit) -> str:
    name, unit = _KEY_LABELS.get(key, (literal(key), ""))
    return _SPELT_OUT.get(name, name) + (f" ({scale.label(unit)})" if unit else "")


def caption(values: Mapping[str, Any]) -> str:
    """``SNR 5 dB, fully-cumulative``."""

    def one(key: str, value: Any) -> str:
        name, unit = _KEY_LABELS.get(key, (literal(key.split(".")[-1]), ""))
        if not isinstance(value, str):
            return f"{name} = {spelt(value) if key in DURATIONS else f'{value:g} {unit}'}".strip()
        alone = key in ("protocol.strategy", "protocol.q") or "." not in key
        return _shortened(value) if alone else f"{name}: {_shortened(value)}"

    return ", ".join(one(key, value) for key, value in values.items())


def _shortened(text: str) -> str:
    """Without its middle, as long lists and names tend to differ at an end."""
    half = _LONGEST_VALUE // 2
    return literal(text if len(text) <= _LONGEST_VALUE else f"{text[:half]}…{text[-half:]}")


def draw_curves(
    axes: Axes, series: Mapping[int, tuple[str, pd.DataFrame]], x: str, metric: str
) -> None:
    """``series`` maps a style's number to a name and rows."""
    every = pd.concat([rows for _, rows in series.values()])
    columns = [name for name in every.columns if name.removeprefix("theory_").startswith(metric)]
    across, up = unit_of(x, every[x]), unit_of(metric, every[columns].max(axis=1))
    names = [] if pd.api.types.is_numeric_dtype(every[x]) else every[x].unique().tolist()
    earlier, bounds = len(axes.lines), []
    for index, (name, rows) in series.items():
        rows = rows if names else rows.sort_values(x, kind="stable")
        places = (rows[x].map(names.index) if names else rows[x] / across.us).to_numpy(float)
        style = series_style(index)
        key = _draw_exact(axes, rows, x, metric, places, (across, up), style)
        bounds.append(_draw_simulated(axes, rows, metric, places, up, style))
        key = _with(key, marker=style["marker"]) if metric in rows else key
        axes.add_line(Line2D([], [], label=name or " ", gid="key", **key))
    _set_apart(axes, [lines for lines in bounds if lines], every[x].nunique())
    _scale(axes, axes.lines[earlier:], metric)
    if names:
        _name_ticks(axes, names)
    elif pd.api.types.is_integer_dtype(every[x]) and across.us == 1:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.set(
        xlabel=axis_label(x, across), ylabel=up.label(METRIC_LABELS.get(metric, literal(metric)))
    )


def name_panel(axes: Axes, heading: str) -> None:
    lines = textwrap.fill(heading, int(_width_points(axes) / 4), break_long_words=False)
    # A fixed height spares matplotlib a costly search for the best one.
    axes.set_title(lines, fontsize="medium", y=1)


def legend_entries(grid: Sequence[Axes]) -> dict[str, Line2D]:
    """The series, and what lines and markers mean where that is not plain."""
    lines = [line for axes in grid for line in axes.lines]
    roles = {line.get_gid() for line in lines}
    entries = {str(line.get_label()): line for line in lines if line.get_gid() == "key"}
    entries.pop(" ", None)
    if roles & {"exact", "exact points"} and roles & {"simulated", "bound"}:
        exact = "small solid markers" if "exact points" in roles else "lines"
        exact = f"lines and {exact}" if {"exact", "exact points"} <= roles else exact
        simulated = "large" if "exact points" in roles else "markers"
        entries[f"{exact}: exact; {simulated}: simulated, 95%"] = Line2D([], [], linestyle="")
    if "zero" in roles:
        entries["an exact 0 is not drawn"] = Line2D([], [], linestyle="")
    if "bound" in roles:
        entries[_BOUND] = Line2D([], [], color="#555555", linestyle="", **_ARROW_KEY)
    return entries


def add_legend(figure: Figure, columns: int) -> None:
    """One for all panels."""
    if entries := legend_entries(figure.axes):
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def _draw_exact(
    axes: Axes,
    rows: pd.DataFrame,
    x: str,
    metric: str,
    places: np.ndarray,
    units: tuple[Unit, Unit],
    style: dict[str, Any],
) -> dict[str, Any]:
    """Returns the look that it used. Points are joined only by what holds between them."""
    values = _column(rows, f"theory_{metric}") / units[1].us
    if np.isnan(values).all():
        return _with(style, linestyle="")
    numeric, is_level = pd.api.types.is_numeric_dtype(rows[x]), metric in (*PROBABILITIES, "eta")
    role, drawstyle = "exact", "default"
    if numeric and x in DELAYS and is_level and (steps := staircase(rows, x, metric)):
        places, values = steps[0] / units[0].us, steps[1]
        look, drawstyle = _with(style, marker=""), "steps-post"
    elif not numeric or len(rows) == 1 or (x in DELAYS and (is_level or _bends(places, values))):
        role, look = "exact points", _with(style, linestyle="")
        look |= {"markerfacecolor": style["color"], "markersize": 2.8} if metric in rows else {}
    else:
        # Beside simulated points, a marker on the exact line would pass for one of them.
        look = style if metric not in rows and len(rows) <= 15 else _with(style, marker="")
    shown = np.where(values > 0, values, np.nan) if metric in PROBABILITIES else values
    if metric in PROBABILITIES and (values == 0).any():
        axes.add_line(Line2D([], [], gid="zero"))
    axes.plot(places, shown, gid=role, drawstyle=drawstyle, **look)
    return _with(style, linestyle="") if role == "exact points" else look


def _bends(places: np.ndarray, values: np.ndarray) -> bool:
    """A mean delay is linear in a delay, unless slots, queues or drops bend or break it."""
    straight = np.interp(places, places[[0, -1]], values[[0, -1]])
    return places.size < 3 or not np.allclose(values, straight, 1e-9, 0)


def _draw_simulated(
    axes: Axes, rows: pd.DataFrame, metric: str, places: np.ndarray, up: Unit, style: dict[str, Any]
) -> list[Line2D]:
    """Returns the lines of its upper bounds."""
    values, low, high = (_column(rows, metric + end) / up.us for end in ("", "_ci_low", "_ci_high"))
    unseen = (values == 0) & (metric in PROBABILITIES)
    look = _with(style, linestyle="")
    if (seen := ~np.isnan(values) & ~unseen).any():
        reach = np.nan_to_num([values - low, high - values])[:, seen].clip(0)
        bars = axes.errorbar(places[seen], values[seen], reach, elinewidth=0.8, capsize=2, **look)
        bars.lines[0].set_gid("simulated")
    if not (bounded := unseen & (high > 0)).any():
        return []
    arrow = _with(look, markeredgewidth=0.7, **_ARROW_LOOK)
    return [
        *axes.plot(places[bounded], high[bounded], gid="bound", **look),
        *axes.plot(places[bounded], high[bounded], gid="arrow", **arrow),
    ]


def _set_apart(axes: Axes, bounds: Sequence[Sequence[Line2D]], places: int) -> None:
    """Side by side, as series with the same number of packets have the same bound."""
    taken = [place for lines in bounds for place in np.asarray(lines[0].get_xdata())]
    if bounds:
        axes.margins(y=0.09)
    if len(set(taken)) == len(taken):
        return
    gap = min(6.5, max(2, 0.8 * _width_points(axes) / places / len(bounds)))
    for rank, lines in enumerate(bounds):
        shift = gap * (rank - (len(bounds) - 1) / 2)
        for line in lines:
            line.set_transform(offset_copy(axes.transData, axes.figure.figure, shift, 0, "points"))
            line.set(clip_on=False, in_layout=False)
    axes.margins(x=max(0.05, 0.6 * gap * len(bounds) / _width_points(axes)))


def _scale(axes: Axes, lines: Sequence[Line2D], metric: str) -> None:
    drawn = np.concatenate([np.asarray(line.get_ydata(), float) for line in lines])
    drawn = drawn[drawn > 0]
    if drawn.size and (metric in PROBABILITIES or drawn.max() > 50 * drawn.min()):
        log_scale(axes)
    elif axes.get_yscale() == "linear":
        axes.ticklabel_format(axis="y", useOffset=False)
    if metric in PROBABILITIES and axes.get_ylim()[1] > 1.3:
        axes.set_ylim(top=1.3)


def _name_ticks(axes: Axes, names: Sequence[str]) -> None:
    """Wrapped where each has room for its longest word, and else upright and thinned out."""
    letters = int(_width_points(axes) / len(names) / 5.5)
    wrapped = [
        textwrap.wrap(_shortened(name), max(letters, 1), break_long_words=False) for name in names
    ]
    if all(len(lines) <= 5 and max(map(len, lines), default=0) <= letters for lines in wrapped):
        axes.set_xticks(range(len(names)), ["\n".join(lines) for lines in wrapped])
    else:
        ticks = range(0, len(names), 1 + int(len(names) * 30 / _width_points(axes)))
        labels = [_shortened(names[tick]) for tick in ticks]
        labels = [textwrap.fill(label, 18) for label in labels]
        axes.set_xticks(ticks, labels, rotation=90, size=7)
    axes.set_xlim(-0.5, len(names) - 0.5)


def _width_points(axes: Axes) -> float:
    return float(axes.bbox.width / axes.figure.dpi * 72)


def _column(rows: pd.DataFrame, name: str) -> np.ndarray:
    values = rows.get(name, pd.Series(np.nan, rows.index))
    return np.asarray(values.to_numpy(float, na_value=np.nan))


def _with(style: dict[str, Any], **changes: Any) -> dict[str, Any]:
    return style | changes
