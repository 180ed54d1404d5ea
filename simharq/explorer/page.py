"""The page: its controls and buttons, and where answers go."""

import itertools
import re
from importlib import resources
from typing import Any

from bokeh.document import Document
from bokeh.models import Column, ColumnDataSource, CustomJS, Row
from bokeh.models.widgets.buttons import Button
from bokeh.models.widgets.inputs import Select, TextInput
from bokeh.models.widgets.sliders import Slider

import simharq
from simharq.explorer import panels
from simharq.explorer.answers import Answer
from simharq.explorer.controls import (
    INTERVAL,
    KIND,
    Control,
    controls_of,
    deadline_of,
    has_interval,
)
from simharq.explorer.session import Ask, Session
from simharq_analysis.support.durations import unit_for

_DOWNLOAD = """const link = document.createElement("a")
link.href = URL.createObjectURL(new Blob([cb_obj.data.text[0]], {type: "application/toml"}))
link.download = cb_obj.data.name[0]
link.click()"""
_TEMPLATE: Any = (resources.files(__package__) / "page.html.j2").read_text("utf-8")
_WIDE: dict[str, Any] = {"sizing_mode": "stretch_width"}


class Page:
    def __init__(self, document: Document, given: simharq.Scenario, ask: Ask) -> None:
        self._document, self._session = document, Session(given, ask, self._show_soon)
        self._waiting: dict[str, Answer | None] = {}
        self._boxes: dict[str, Any] = {}
        self._sliders: dict[str, Slider] = {}
        unit = unit_for(deadline_of(given))
        tail = panels.Tail(unit)
        plots = {
            "tail": tail,
            "nack": panels.Curves("nack", "τ_NACK", f"τ_NACK ({unit.name})", unit.us),
            "alpha": panels.Curves("alpha", "α", "α (crypto delay / T)"),
            "comparison": panels.Strategies(),
        }
        self._parts: dict[str, panels.Note] = {
            **plots,
            "scenario": panels.Note("scenario"),
            "simulation": panels.Simulation(tail),
            "chart": panels.LateChart("chart", "Looking for a late packet…"),
        }
        self._file = ColumnDataSource({"name": [], "text": [], "number": []}, name="file")
        self._downloads = itertools.count()
        self._file.js_on_change("data", CustomJS(code=_DOWNLOAD))
        self._buttons = [
            self._button("Simulate", lambda: self._session.press("simulation")),
            self._button("Show a late packet", lambda: self._session.press("chart")),
            self._button("Download the scenario", self._download),
        ]
        # Many roots, which the template places: Bokeh lays out a whole root for any change in it.
        for root in (
            Column(children=[*map(self._control, controls_of(given))], name="controls", **_WIDE),
            Column(children=[*self._buttons], name="buttons", **_WIDE),
            *(plot.figure for plot in plots.values()),
            *(part.note for part in self._parts.values()),
            self._file,
        ):
            document.add_root(root)
        document.title = f"{given.name} – simharq"
        document.template = _TEMPLATE
        document.template_variables.update(name=given.name, description=given.description or "")
        document.on_session_destroyed(self._close)
        self._follow()

    def _control(self, control: Control) -> Any:
        shared = {"title": control.label, "value": control.start, "name": control.key, **_WIDE}
        choices: Any = list(control.choices)
        box: Any = (
            Select(options=choices, **shared)
            if control.choices
            else TextInput(disabled=control.locked, placeholder="default", **shared)
        )
        box.on_change("value", lambda attr, old, new: self._follow())
        self._boxes[control.key] = box
        if control.span is None:
            return box
        start, end, step = map(float, control.span)
        slider = Slider(start=start, end=end, step=step, value=control.position(control.start) or 0)
        slider.update(show_value=False, tooltips=False, align="end", **_WIDE)
        slider.update(name=f"{control.key} slider", margin=(5, 12, 10, 8))
        box.update(sizing_mode=None, width=140)
        self._sliders[control.key] = slider

        def slide(attr: str, old: float, new: float) -> None:
            if round(new, 9) != control.position(box.value):
                box.value = control.slid(box.value, new)

        def place(attr: str, old: str, new: str) -> None:
            if (position := control.position(new)) not in (None, round(slider.value, 9)):
                slider.update(value=position)

        slider.on_change("value", slide)
        box.on_change("value", place)
        return Row(children=[box, slider], **_WIDE)

    def _button(self, label: str, action: Any) -> Button:
        button = Button(label=label, name=label, **_WIDE)
        button.on_click(action)
        return button

    def _follow(self) -> None:
        texts = {key: box.value for key, box in self._boxes.items()}
        for widget in (self._boxes[INTERVAL], self._sliders[INTERVAL]):
            widget.disabled = not has_interval(texts[KIND])
        self._session.follow(texts)
        for button in self._buttons:
            button.disabled = self._session.scenario is None

    def _download(self) -> None:
        """By way of the server, which by then has seen the last edit."""
        if scenario := self._session.scenario:
            name = re.sub(r"[^\w-]+", "-", scenario.name).strip("-")[:80] or "scenario"
            number = next(self._downloads)  # Or a second click would be no change.
            text = scenario.to_toml()
            self._file.data = {"name": [f"{name}.toml"], "text": [text], "number": [number]}

    def _show_soon(self, part: str, answer: Answer | None) -> None:
        """Bokeh lets only its own callbacks change a page. The newest answer takes the place."""
        if not self._waiting:
            self._document.add_next_tick_callback(self._show_waiting)
        self._waiting[part] = answer

    def _show_waiting(self) -> None:
        waiting, self._waiting = self._waiting, {}
        for part, answer in waiting.items():
            self._parts[part].show(answer)

    def _close(self, context: Any) -> None:
        self._session.close()
