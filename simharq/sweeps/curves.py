"""One metric of a sweep table against one key: lines for theory, error bars for simulation."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from simharq.sweeps.axes import DURATIONS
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
        return literal(value) if alone else f"{name}: {literal(value)}"

    return ", ".join(one(key, value) for key, value in values.items())


def draw_curves(
    axes: Axes, series: Mapping[int, tuple[str, pd.DataFrame]], x: str, metric: str
) -> None:
    """``series`` maps a style's number to a name and rows."""
    every = pd.concat([rows for _, rows in series.values()])
    columns = [name for name in every.columns if name.removeprefix("theory_").startswith(metric)]
    across, up = unit_of(x, every[x]), unit_of(metric, every[columns].max(axis=1))
    for index, (name, rows) in series.items():
        scales = {x: across.us, **dict.fromkeys(columns, up.us)}
        scaled = rows.assign(**{key: rows[key] / us for key, us in scales.items() if us > 1})
        _draw_series(axes, scaled, x, metric, name, series_style(index))
    drawn = np.concatenate([np.asarray(line.get_ydata(), float) for line in axes.lines])
    drawn = drawn[drawn > 0]
    if drawn.size and (metric in PROBABILITIES or drawn.max() > 50 * drawn.min()):
        log_scale(axes)
        if metric in PROBABILITIES:
            axes.set_ylim(top=min(axes.get_ylim()[1], 1.3))
    else:
        axes.ticklabel_format(axis="y", useOffset=False)
    if all(pd.api.types.is_integer_dtype(rows[x]) for _, rows in series.values()):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(
        xlabel=axis_label(x, across), ylabel=up.label(METRIC_LABELS.get(metric, literal(metric)))
    )


def name_panel(axes: Axes, heading: str) -> None:
    # A fixed height spares matplotlib a costly search for the best one.
    axes.set_title(heading, fontsize=9, y=1)


def add_legend(figure: Figure, columns: int) -> None:
    """One for all panels. It also says what lines and markers mean, where both are drawn."""
    lines = [line for axes in figure.axes for line in axes.lines]
    roles = {line.get_gid() for line in lines}
    entries = {str(line.get_label()): line for line in lines if line.get_gid() == "key"}
    entries.pop(" ", None)
    if {"exact", "simulated"} <= roles:
        entries["lines: exact; markers: simulated, 95%"] = Line2D([], [], linestyle="")
    if "bound" in roles:
        entries[_BOUND] = Line2D([], [], marker="v", color="#555555", linestyle="")
    if entries:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def _draw_series(
    axes: Axes, rows: pd.DataFrame, x: str, metric: str, name: str, style: dict[str, Any]
) -> None:
    numeric = pd.api.types.is_numeric_dtype(rows[x])
    rows = rows.sort_values(x, kind="stable") if numeric else rows
    places = rows[x].to_numpy(float) if numeric else np.array([literal(value) for value in rows[x]])

    def column(name: str) -> np.ndarray:
        values = rows.get(name, pd.Series(np.nan, rows.index))
        return np.asarray(values.to_numpy(float, na_value=np.nan))

    exact, simulated = column(f"theory_{metric}"), column(metric)
    low, high = column(f"{metric}_ci_low"), column(f"{metric}_ci_high")
    unseen = (simulated == 0) & (metric in PROBABILITIES)
    seen, covered = ~np.isnan(simulated) & ~unseen, ~np.isnan(exact)
    # Beside simulated points, a marker on the exact line would pass for one of them.
    line = style if metric not in rows and len(rows) <= 15 else _with(style, marker="")
    if covered.any():
        shown = np.where(exact > 0, exact, np.nan) if metric in PROBABILITIES else exact
        axes.plot(places, shown, gid="exact", **line)
    if seen.any():
        reach = np.nan_to_num([simulated - low, high - simulated])[:, seen].clip(0)
        look = _with(style, linestyle="")
        bars = axes.errorbar(
            places[seen], simulated[seen], reach, elinewidth=0.8, capsize=2, **look
        )
        bars.lines[0].set_gid("simulated")
    if (bounded := unseen & (high > 0)).any():
        look = _with(style, linestyle="", marker="v", markerfacecolor=style["color"])
        axes.plot(places[bounded], high[bounded], gid="bound", **look)
    key = style if metric in rows else line
    key = key if covered.any() else _with(key, linestyle="")
    axes.add_line(Line2D([], [], label=name or " ", gid="key", **key))


def _with(style: dict[str, Any], **changes: Any) -> dict[str, Any]:
    return style | changes
