import os
import re
import shutil
import subprocess
from urllib.parse import unquote

import pytest

import simharq
from support import five_hop, network

NAME = '=<script>alert(1)</script> $\\bad$ [red]"'
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files"
)
# The report allows no script, so a page around it does the looking.
PROBE = """<iframe src="report.html" width="420" onload="
const page = this.contentDocument, drawn = [...page.images].filter(i => i.naturalWidth > 300);
document.body.textContent = [
  [...page.querySelectorAll('html, .scroll')].some(e => e.scrollWidth > e.clientWidth),
  [...page.querySelectorAll('th')].filter(e => e.offsetWidth).map(e => escape(e.textContent)),
  drawn.length, page.querySelectorAll('tr').length, page.scripts.length,
  encodeURIComponent(page.querySelector('h1').textContent)].join(' ')"></iframe>"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("sweep")
    scenario = five_hop(name=NAME, description=NAME)
    simharq.sweep(scenario, {"network.snr_db": [5, 10, 15]}, packets=1000, seed=77, out=out)
    return out


def test_the_report_stands_alone_and_keeps_names_as_text(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert set(re.findall(r'(?:src|href)="(\w+):?', page)) == {"data"}
    assert "<script" not in page
    assert all(fact in page for fact in ("<dd>77</dd>", "[network]", "simharq 0.", "numba"))


@pytest.mark.skipif(BROWSER is None, reason="Chromium is not installed")
def test_chromium_draws_the_report(folder, tmp_path):
    (folder / "probe.html").write_text(PROBE)
    options = [
        *OFFLINE.split(),
        f"--user-data-dir={tmp_path}",
        *["--no-sandbox"] * (os.name == "posix" and not os.getuid()),
    ]
    command = [BROWSER, *options, "--dump-dom", (folder / "probe.html").as_uri()]
    page = subprocess.run(command, capture_output=True, text=True, timeout=200, check=True).stdout
    scrolls, columns, *rest = re.search("<body>(.*)</body>", page, re.S)[1].split()
    assert (scrolls, unquote(columns)) == ("false", "network.snr_db,PDV,exact PDV")
    pictures, rows, scripts, heading = rest
    assert (pictures, rows, scripts, unquote(heading)) == ("2", "4", "0", NAME)


def captions(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    return re.findall("<figcaption>(.*?)<", page), page


def test_the_report_leads_with_what_varies_and_draws_what_changes(tmp_path):
    vary = {"timing.nack": ["0 ms", "1 ms", "2 ms"]}
    scenario = network([0, 0], 5, [2, 2], timing__transmission="1 ms")
    simharq.sweep(scenario, vary, theory_only=True, out=tmp_path)
    drawn, page = captions(tmp_path)
    assert drawn == [f"{name} against timing.nack" for name in ("The PDV", "η", "The mean delay")]
    assert "The PDP is not drawn: its exact value is the same for every timing.nack." in page
    assert page.index("0 µs, 1 ms, 2 ms") < page.index("<figure>") < page.index("mean delay (ms)")


def test_an_eta_of_error_bars_alone_is_not_drawn(tmp_path):
    scenario = five_hop(traffic__kind="poisson", traffic__interval=1000)
    simharq.sweep(scenario, {"network.snr_db": [5, 10]}, packets=300, out=tmp_path)
    drawn, page = captions(tmp_path)
    assert drawn[0] == "The PDV against network.snr_db"
    assert not any("η" in caption for caption in drawn)
    assert "η is not drawn" in page
