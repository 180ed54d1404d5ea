"""Which questions a setting of the controls raises, and that only the newest are answered."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine, Mapping
from typing import Any

import simharq
from simharq.explorer import answers
from simharq.explorer.answers import Answer
from simharq.explorer.controls import scenario_at

Ask = Callable[..., Awaitable[Answer]]
Show = Callable[[str, Answer | None], None]
"""Takes a part of the page and its answer, or None while that is coming."""

FOLLOWERS = ("tail", "nack", "alpha", "comparison")
BUTTONS: dict[str, Callable[[simharq.Scenario], Any]] = {
    "simulation": answers.simulation,
    "chart": answers.late_packet,
}
NOTHING = Answer(None)
_PATIENCE_S = 0.3
"""Before a plot says that its answer is coming: saying so costs the browser a redraw."""


class Session:
    """One open page."""

    def __init__(self, given: simharq.Scenario, ask: Ask, show: Show) -> None:
        self._given, self._ask, self._show = given, ask, show
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._overdue: dict[str, asyncio.TimerHandle] = {}
        self.scenario: simharq.Scenario | None = None
        """None while a control holds a bad value."""

    def follow(self, texts: Mapping[str, str]) -> None:
        self.close()
        for part in BUTTONS:
            self._show(part, NOTHING)
        try:
            self.scenario = scenario_at(self._given, texts)
        except simharq.InputError as error:
            self.scenario = None
            self._show("scenario", Answer(None, (str(error),)))
        else:
            self._show("scenario", Answer(self.scenario))
            self._start("theory", self._theory(self.scenario))
        for part in FOLLOWERS:
            if self.scenario is None:
                self._deliver(part, NOTHING)
            elif part not in self._overdue:
                loop = asyncio.get_running_loop()
                self._overdue[part] = loop.call_later(_PATIENCE_S, self._show, part, None)

    def press(self, button: str) -> None:
        if self.scenario:
            self._show(button, None)
            self._start(button, self._answer(button, BUTTONS[button], self.scenario))

    def close(self) -> None:
        for task in self._tasks.values():
            task.cancel()

    def _start(self, name: str, work: Coroutine[Any, Any, None]) -> None:
        if name in self._tasks:
            self._tasks[name].cancel()
        self._tasks[name] = asyncio.create_task(work)

    async def _theory(self, scenario: simharq.Scenario) -> None:
        exact = await self._ask(answers.exact, scenario)
        self._deliver("tail", exact)
        if exact.value is None:
            for part in FOLLOWERS[1:]:
                self._deliver(part, exact)
            return
        self._start("comparison", self._answer("comparison", answers.comparison, scenario))
        await self._answer("nack", answers.nack_curves, scenario, exact.value)
        await self._answer("alpha", answers.alpha_curves, scenario, exact.value)

    async def _answer(self, part: str, *question: Any) -> None:
        self._deliver(part, await self._ask(*question))

    def _deliver(self, part: str, answer: Answer) -> None:
        if part in self._overdue:
            self._overdue.pop(part).cancel()
        self._show(part, answer)
