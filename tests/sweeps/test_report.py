import os
import re
import shutil
import subprocess
from urllib.parse import unquote

import pytest

import simharq
from support import five_hop

NAME = '=<script>alert(1)</script> $\\bad$ [red]"'
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files"
)
# The report allows no script, so a page around it does the looking.
PROBE = """<iframe src="report.html" onload="
const page = this.contentDocument, drawn = [...page.images].filter(i => i.naturalWidth > 300);
document.body.textContent = [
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
    pictures, rows, scripts, heading = re.search("<body>(.*)</body>", page, re.S)[1].split()
    assert (pictures, rows, scripts, unquote(heading)) == ("4", "4", "0", NAME)
