"""Drives the page in Debian's Chromium. `.ci/run` names this file; `make test` passes it by."""

import os
import shutil
import signal
import time

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

import simharq
from support import finish, five_hop, start, wait_until

NAME = "<i>$$x$$</i>"
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
expect.set_options(timeout=60_000)


@pytest.fixture
def server():
    child = start("explore", "--no-browser", "--set", f"name={NAME}", start_new_session=True)
    yield child
    child.kill()


@pytest.fixture
def page(server):
    chromium = shutil.which("chromium")
    assert chromium, "install Debian's package chromium"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=FLAGS, chromium_sandbox=os.geteuid() != 0
        )
        yield browser.new_page(viewport={"width": 1360, "height": 820})


def enter(page, label, text):
    page.get_by_label(label).fill(text)
    page.get_by_label(label).press("Enter")


def points(page, source):
    return page.evaluate("n => Bokeh.documents[0].get_model_by_name(n).data.x.length", source)


def test_a_visit(server, page, tmp_path):
    address, fetched, errors = server.stdout.readline().strip(), [], []
    page.on("request", lambda request: fetched.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(address)
    tail = page.locator(".tail-note")
    expect(page.locator("h1")).to_have_text(NAME)
    expect(tail).to_contain_text("PDV 0.42304")

    page.get_by_role("slider").first.press("ArrowRight")
    enter(page, "τ_NACK", "800 ns")
    pdv = simharq.exact(five_hop(network__snr_db=5.5, timing__nack=0.8)).pdv
    expect(tail).to_contain_text(f"PDV {pdv:.5g},")
    expect(page.locator(".comparison-note tr")).to_have_count(5)

    page.get_by_role("button", name="Simulate").click()
    page.get_by_role("button", name="late packet").click()
    expect(page.locator(".simulation-note")).to_contain_text("100,000 packets")
    assert points(page, "tail run")
    expect(page.get_by_alt_text("The sequence chart")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download").click()
    download.value.save_as(tmp_path / "saved.toml")
    assert simharq.exact(tmp_path / "saved.toml").pdv == pdv

    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function("document.documentElement.scrollWidth <= 390")

    enter(page, "SNR", "60")  # Past the slider's end.
    expect(tail).to_contain_text("SNR 60 dB")
    assert not points(page, "tail run")
    page.get_by_label("Load").select_option("poisson")
    expect(tail).to_contain_text("traffic.kind")
    assert not points(page, "tail exact")
    enter(page, "Deadline", NAME)
    expect(page.locator(".scenario-note")).to_contain_text(f"'{NAME}' is not a duration")

    assert errors == []
    assert [url for url in fetched if not url.startswith((address, "data:", "blob:"))] == []
    assert_ends_cleanly(server)


def test_ctrl_c_while_the_workers_start(server):
    wait_until(lambda: len(psutil.Process(server.pid).children()) >= 3)
    time.sleep(0.2)  # Into the first one's imports.
    assert_ends_cleanly(server)


def assert_ends_cleanly(server):
    workers = psutil.Process(server.pid).children(recursive=True)
    os.killpg(server.pid, signal.SIGINT)
    status, _, said = finish(server)
    assert (status, said.splitlines()[-1]) == (130, "interrupted")
    assert "Error" not in said
    _, left = psutil.wait_procs(workers, timeout=0.1)
    assert [worker for worker in left if worker.status() != psutil.STATUS_ZOMBIE] == []
