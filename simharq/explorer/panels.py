"""The page's plots. Users' text goes in notes alone, escaped: in a plot, $$ would start TeX."""

import base64
import html
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, FactorRange, Range1d
from bokeh.models.annotations.legends import Legend, LegendItem
from bokeh.models.formatters import CustomJSTickFormatter
from bokeh.models.tickers import FixedTicker
from bokeh.models.widgets.markups import Div
from bokeh.plotting import figure

import simharq
from simharq.explorer.answers import Answer, Chart
from simharq.explorer.controls import OWN_POLICY
from simharq.explorer.curves import Curve
from simharq.strategies import STRATEGIES
from simharq_analysis.support.durations import Unit
from simharq_analysis.support.sheets import bracketed, figures, span

_BLUE, _RED, _GREEN, _GREY = "#0072B2", "#D55E00", "#007A5A", "#666666"
_STYLE = """:host { font-size: 13px; overflow-wrap: anywhere; }
.bk-clearfix { display: block !important; } p { margin: 0 0 4px; white-space: pre-wrap; }
.refusal { color: #b3261e; } .warning { color: #7a5200; } .coming { color: #666; }
td, th { text-align: left; padding: 0 12px 0 0; vertical-align: top; }
td:not(:last-child) { white-space: nowrap; }
.chart { overflow-x: auto; } img { max-width: max(100%, 700px); }"""
_TICK = "return tick >= 0.001 ? String(+tick.toPrecision(1)) : tick.toExponential(0)"


def paragraphs(lines: Iterable[str], kind: str = "") -> str:
    return "".join(f'<p class="{kind}">{html.escape(line)}</p>' for line in lines if line)


class Note:
    """Says what an answer holds, why there is none, or that it is coming."""

    def __init__(self, name: str, coming: str = "Computing…") -> None:
        self._coming = coming
        self.note = Div(
            name=f"{name}_note",
            disable_math=True,
            sizing_mode="stretch_width",
            stylesheets=[_STYLE],
            css_classes=[f"{name}-note"],
        )

    def show(self, answer: Answer | None) -> None:
        if answer is None:
            self.note.text = paragraphs([self._coming], "coming")
        elif answer.value is None:
            self.note.text = paragraphs(answer.messages, "refusal")
        else:
            self.note.text = self._present(answer.value) + paragraphs(answer.messages, "warning")

    def _present(self, value: Any) -> str:
        """Draws the value, and gives the note's HTML."""
        return ""


class LateChart(Note):
    def _present(self, chart: Chart) -> str:
        source = f"data:image/svg+xml;base64,{base64.b64encode(chart.svg).decode()}"
        picture = f'<div class="chart"><img alt="The sequence chart" src="{source}"></div>'
        return paragraphs([chart.caption]) + picture * bool(chart.svg)


class _Plot(Note):
    """While an answer is coming the last one fades, and a refusal removes it."""

    def __init__(self, name: str, title: str, height: int = 290, **axes: Any) -> None:
        super().__init__(name)
        self.figure: Any = figure(
            title=title, height=height, sizing_mode="stretch_width", tools="", **axes
        )
        self.figure.toolbar_location = None
        self.figure.axis.axis_label_text_font_style = "normal"
        side = "x" if "x_axis_type" in axes else "y"
        self._log_range, self._ticker = axes[f"{side}_range"], FixedTicker(ticks=[0.1, 1])
        log_axis = getattr(self.figure, f"{side}axis")
        log_axis.ticker, log_axis.formatter = self._ticker, CustomJSTickFormatter(code=_TICK)
        self.figure.name = self._name = name
        self._sources: list[ColumnDataSource] = []

    def show(self, answer: Answer | None) -> None:
        self.figure.styles = {"opacity": "0.25" if answer is None else "1"}
        if answer is not None and answer.value is None:
            for source in self._sources:
                _empty(source)
        super().show(answer)

    def _fit(self, probabilities: Any) -> float:
        """Spans whole decades, and gives a value below them to stand for 0."""
        logs = np.log10(probabilities[probabilities > 1e-290])
        top = math.ceil(logs.max()) if logs.size else 0
        bottom = min(math.floor(logs.min(initial=top)), top - 1)
        margin, decades = 0.04 * (top - bottom), top - bottom
        self._log_range.update(start=10 ** (bottom - margin), end=10 ** (top + margin))
        powers = range(top, bottom - 1, -math.ceil(decades / 5))
        digits = (1, 2, 5) if decades == 1 else (1,)
        self._ticker.ticks = [digit * 10.0**power for power in powers for digit in digits]
        return 10 ** (bottom - 3 * margin)

    def _source(self, name: str, *columns: str) -> ColumnDataSource:
        data: Any = {column: [] for column in columns or ("x", "y")}
        self._sources.append(ColumnDataSource(data=data, name=f"{self._name} {name}"))
        return self._sources[-1]

    def _legend(self, **renderers: list[Any]) -> list[LegendItem]:
        items = [LegendItem(label=label, renderers=some) for label, some in renderers.items()]
        legend = Legend(items=items, orientation="horizontal", border_line_color=None)
        legend.update(padding=0, margin=2, spacing=10, label_text_font_size="12px")
        self.figure.add_layout(legend, "above")
        return items


class Tail(_Plot):
    def __init__(self, unit: Unit) -> None:
        super().__init__(
            "tail", "Delay tail", **_log_axes(f"delay ({unit.name})", "P(not delivered)")
        )
        self._unit, plot = unit, self.figure
        self._exact, self._deadline = self._source("exact"), self._source("deadline", "x")
        self._run = ColumnDataSource({"x": [], "y": [], "low": [], "high": []}, name="tail run")
        self._band = ColumnDataSource({"x": [], "low": [], "high": []})
        band = plot.varea("x", "low", "high", source=self._band, color=_RED, alpha=0.2)
        _, self._run_item, _ = self._legend(
            exact=[plot.line("x", "y", source=self._exact, color=_BLUE, line_width=2)],
            simulated=[band, plot.scatter("x", "y", source=self._run, color=_RED, size=5)],
            deadline=[plot.vspan("x", source=self._deadline, color=_GREY, line_dash="dashed")],
        )
        self._run_item.visible = False
        self._shown: dict[str, Any] = {}

    def show(self, answer: Answer | None) -> None:
        self._shown.pop("exact", None)
        super().show(answer)

    def overlay(self, metrics: Any) -> None:
        """None removes it."""
        self._run_item.visible = metrics is not None
        self._shown.pop("run", None)
        if metrics is None:
            _empty(self._run)
            _empty(self._band)
        else:
            self._shown["run"] = metrics
            self._draw()

    def _present(self, exact: simharq.Exact) -> str:
        self._shown["exact"] = exact
        self._draw()
        facts = f"PDV {figures(exact.pdv)}, PDP {figures(exact.pdp)}, q = {bracketed(exact.q)}"
        if exact.clusters:
            facts += f" in clusters {bracketed(exact.clusters)}"
        if exact.snr_db:
            ends = dict.fromkeys(figures(end(exact.snr_db), 3) for end in (min, max))
            facts += f", SNR {' to '.join(ends)} dB"
        if exact.error_estimate:
            facts += f". The PDV is off by at most {exact.error_estimate:.2g}"
        return paragraphs([facts + "."])

    def _draw(self) -> None:
        results, us = self._shown.values(), self._unit.us
        deadline = next(iter(results)).deadline_us / us
        slowest = max(result.tail["delay_us"].to_numpy().max(initial=0) for result in results) / us
        end = 1.05 * max(deadline, min(slowest, 3 * deadline))
        self.figure.x_range.update(start=0, end=end)
        self._deadline.data = {"x": [deadline]}
        seen = [r.tail["probability"][r.tail["delay_us"] / us <= end] for r in results]
        floor = self._fit(np.concatenate([[1], *seen]))
        for name, result in self._shown.items():
            delays = result.tail["delay_us"].to_numpy(float) / us
            x = np.repeat([0, *delays, max(end, slowest)], 2)[1:-1]

            def steps(column: str, tail: Any = result.tail) -> Any:
                return np.repeat(np.maximum([1, *tail[column]], floor), 2)

            if name == "exact":
                self._exact.data = {"x": x, "y": steps("probability")}
            else:
                self._band.data = {"x": x, "low": steps("low"), "high": steps("high")}
                self._run.data = {"x": delays, "y": steps("probability")[2::2]}


class Simulation(Note):
    def __init__(self, tail: Tail) -> None:
        super().__init__("simulation", "Simulating…")
        self._tail = tail

    def show(self, answer: Answer | None) -> None:
        self._tail.overlay(answer and answer.value)
        super().show(answer)

    def _present(self, metrics: Any) -> str:
        facts = f"PDV {figures(metrics.pdv)}, with the 95% interval {span(metrics.pdv_ci)}"
        doubt = "Too few packets to judge their dependence." if metrics.too_short else ""
        return paragraphs([f"Simulated, {metrics.packets:,} packets: {facts}.", doubt])


class Curves(_Plot):
    def __init__(self, name: str, symbol: str, label: str, per_unit: int = 1) -> None:
        super().__init__(name, f"PDV against {symbol}", **_log_axes(label, "PDV"))
        self._symbol, self._per_unit, plot = symbol, per_unit, self.figure
        self._now = self._source("now", "x")
        self._drawn, renderers = {}, {}
        for curve, colour in {"this scenario": _BLUE, "fully-cumulative": _GREEN}.items():
            steps, dots = self._source(f"steps of {curve}"), self._source(f"dots of {curve}")
            self._drawn[curve] = steps, dots
            renderers[curve] = [
                plot.line("x", "y", source=steps, color=colour, line_width=2),
                plot.scatter("x", "y", source=dots, color=colour, size=6),
            ]
        now = plot.vspan("x", source=self._now, color=_GREY, line_dash="dashed")
        self._items = dict(zip(renderers, self._legend(**renderers, now=[now]), strict=False))

    def _present(self, curves: Mapping[str, Curve]) -> str:
        own = curves["this scenario"]
        floor = self._fit(np.concatenate([curve.pdv for curve in curves.values()]))
        end = own.x[-1] / self._per_unit
        self.figure.x_range.update(start=-0.02 * end, end=1.02 * end)
        self._now.data = {"x": [own.now / self._per_unit]}
        for name, (steps, dots) in self._drawn.items():
            self._items[name].visible = name in curves
            curve = curves.get(name)
            if curve is None or not curve.is_staircase:
                _empty(steps)
            if curve is None or curve.is_staircase:
                _empty(dots)
            if curve is not None:
                x, y = curve.x / self._per_unit, np.maximum(curve.pdv, floor)
                if curve.is_staircase:
                    steps.data = {"x": np.repeat(x, 2)[:-1], "y": np.repeat(y, 2)[1:]}
                else:
                    dots.data = {"x": x, "y": y}
        facts = ["The budgets q are held."]
        if not all(curve.is_staircase for curve in curves.values()):
            facts.append("Exact at the dots; the steps between them are not located.")
        if own.per_hop:
            facts.append(f"The axis is the least {self._symbol}; the hops keep their differences.")
        if len(curves) > 1:
            facts.append("This scenario has no counter to encrypt.")
        if any((curve.pdv == 0).any() for curve in curves.values()):
            facts.append("A PDV of 0 lies below the axis.")
        refusals = {f"Left out: {curve.refusal}" for curve in curves.values() if curve.refusal}
        return paragraphs([" ".join(facts)]) + paragraphs(sorted(refusals), "refusal")


class Strategies(_Plot):
    def __init__(self) -> None:
        axes = {
            "x_axis_type": "log",
            "x_range": Range1d(start=0.1, end=1),
            "y_range": FactorRange(),
        }
        title = "Strategies at their best q"
        super().__init__("comparison", title, 215, x_axis_label="PDV", **axes)
        self._rows, self._floor = self._source("rows"), self._source("floor", "x")
        self.figure.y_range.factors = list(STRATEGIES)[::-1]
        self._legend(
            PDV=[self.figure.scatter("x", "y", source=self._rows, color=_BLUE, size=10)],
            floor=[self.figure.vspan("x", source=self._floor, color=_GREY, line_dash="dashed")],
        )

    def _present(self, comparison: simharq.Comparison) -> str:
        rows, least = comparison.to_dict()["rows"], comparison.pdv_floor
        names = [row["strategy"] if row["strategy"] in STRATEGIES else OWN_POLICY for row in rows]
        pdvs = [row["pdv"] for row in rows]
        floor = self._fit(np.array([*pdvs, least or 0]))
        self.figure.y_range.factors = list(dict.fromkeys(names))[::-1]
        self._rows.data = {"x": np.maximum(pdvs, floor), "y": names}
        self._floor.data = {"x": [least] if least else []}
        table = "<tr><th>strategy</th><th>PDV</th><th>q</th></tr>"
        for row in rows:
            clusters = f" in clusters {bracketed(row['clusters'])}" if row["clusters"] else ""
            interval = f" ({span(row['pdv_ci'])})" if row["pdv_ci"] else ""
            cells = row["strategy"], figures(row["pdv"]) + interval, bracketed(row["q"]) + clusters
            table += f"<tr>{''.join(f'<td>{html.escape(cell)}</td>' for cell in cells)}</tr>"
        notes = [f"{row['strategy']}: {row['note']}" for row in rows if row["note"]]
        if least is not None:
            notes.append(f"Floor {figures(least)}: a lone packet, unlimited attempts, no counter.")
        if comparison.judged_by != "theory":
            notes.append("These are simulated, as theory does not cover every strategy here.")
        return f"<table>{table}</table>{paragraphs(notes)}"


def _log_axes(x_label: str, y_label: str) -> dict[str, Any]:
    ranges = {"x_range": Range1d(start=0, end=1), "y_range": Range1d(start=0.1, end=1)}
    return {"x_axis_label": x_label, "y_axis_label": y_label, "y_axis_type": "log", **ranges}


def _empty(source: ColumnDataSource) -> None:
    if len(source.data["x"]):
        source.data = {str(column): [] for column in source.data}
