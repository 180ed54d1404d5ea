"""The page's Bokeh models, with no server and no browser."""

import asyncio

import pytest

import simharq
from simharq.explorer import answers
from support import clear_air, five_hop

pytest.importorskip("bokeh")
from bokeh.document import Document
from bokeh.events import ButtonClick

from simharq.explorer.page import Page


class Visitor(Document):
    def __init__(self, scenario):
        super().__init__()
        self.gate = asyncio.Event()
        self.gate.set()
        self.page = Page(self, scenario, self.ask)

    def add_next_tick_callback(self, callback):
        asyncio.get_running_loop().call_soon(callback)

    async def ask(self, *question):
        await self.gate.wait()
        return answers.answer(*question)

    async def settled(self):
        for _ in range(10):
            await asyncio.sleep(0)

    async def enter(self, key, value):
        self.get_model_by_name(key).value = value
        await self.settled()

    async def press(self, label):
        button = self.get_model_by_name(label)
        button._trigger_event(ButtonClick(button))
        await self.settled()

    def note(self, part):
        return self.get_model_by_name(f"{part}_note").text

    def drawn(self):
        sources = (model for model in self.models if "x" in getattr(model, "data", ()))
        return {source.name for source in sources if source.name and len(source.data["x"])}


def visiting(scenario):
    def decorate(steps):
        async def visit():
            visitor = Visitor(scenario)
            await visitor.settled()
            await steps(visitor)

        return lambda: asyncio.run(visit())

    return decorate


@visiting(five_hop())
async def test_the_plots_follow_a_slider(page):
    assert "PDV 0.42304" in page.note("tail")
    assert {"tail exact", "nack steps of this scenario", "comparison rows"} <= page.drawn()
    await page.enter("network.snr_db slider", 7)
    assert page.get_model_by_name("network.snr_db").value == "7"
    pdv = simharq.exact(five_hop(network__snr_db=7)).pdv
    tail = page.get_model_by_name("tail exact").data
    assert tail["y"][tail["x"] == 12][-1] == pdv
    # Each segment is level or upright.
    assert not ((tail["x"][1:] != tail["x"][:-1]) & (tail["y"][1:] != tail["y"][:-1])).any()


@visiting(five_hop())
async def test_a_slow_answer_shows_that_it_is_coming_and_yields_to_a_newer_one(page):
    slow = page.gate = asyncio.Event()
    await page.enter("network.snr_db", "7")
    await page.press("Simulate")
    await asyncio.sleep(0.4)
    assert all("coming" in page.note(part) for part in ("tail", "comparison", "simulation"))
    page.gate = asyncio.Event()
    page.gate.set()
    await page.enter("network.snr_db", "9")
    slow.set()
    await page.settled()
    assert "SNR 9 dB" in page.note("tail")
    assert page.note("simulation") == ""


@visiting(five_hop())
async def test_a_bad_value_stays_text_and_leaves_no_curve(page):
    await page.enter("timing.nack", "<b>$$x$$")
    assert "timing.nack" in page.note("scenario")
    assert "&lt;b&gt;$$x$$" in page.note("scenario")
    assert page.drawn() == set()
    assert page.get_model_by_name("Download the scenario").disabled
    await page.enter("timing.nack", "0.1")
    assert page.note("scenario") == ""
    assert "tail exact" in page.drawn()


@visiting(five_hop(run__packets=2000))
async def test_what_theory_refuses_is_still_simulated_until_a_control_moves(page):
    await page.enter("traffic.kind", "poisson")
    assert all("traffic.kind" in page.note(part) for part in ("tail", "nack", "comparison"))
    assert page.drawn() == set()
    await page.press("Simulate")
    assert page.drawn() == {"tail run", "tail deadline"}
    await page.enter("traffic.interval", "20")
    assert page.drawn() == set()


@visiting(clear_air([1, 1]))
async def test_a_late_packet_is_charted_if_there_is_one(page):
    await page.press("Show a late packet")
    assert "None of the 1 simulated packets was late" in page.note("chart")
    await page.enter("timing.deadline", "1.5")
    await page.press("Show a late packet")
    assert "Packet 0" in page.note("chart")
    assert "<img" in page.note("chart")


def test_the_download_reloads_to_the_same_numbers(tmp_path):
    @visiting(five_hop(name="../a b", network__snr_db=[5, 6, 7, 8, 9]))
    async def download(page):
        await page.enter("timing.nack", "0.7")
        await page.press("Download the scenario")
        file = page.get_model_by_name("file").data
        assert file["name"] == ["a-b.toml"]
        (tmp_path / "a-b.toml").write_text(file["text"][0], encoding="utf-8")
        assert f"PDV {simharq.exact(tmp_path / 'a-b.toml').pdv:.5g}," in page.note("tail")

    download()
    saved = simharq.load(tmp_path / "a-b.toml")
    assert (saved.network.snr_db, saved.timing.nack) == ((5, 6, 7, 8, 9), 0.7)
