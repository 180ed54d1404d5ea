"""Runs the manual's examples, page by page, in an empty folder.

A block that starts with ``# name.ext`` is a file; ``console`` and ``pycon`` blocks must print what
they show, with ``...`` for anything.
"""

import doctest
import json
import re
import shlex

import pytest

import simharq
import simharq.allocation
import simharq.theory
import simharq_analysis
from simharq.scenario.settings import KEYS
from support import ROOT, cli, quietly

PAGES = ["README.md", *sorted(str(path.relative_to(ROOT)) for path in ROOT.glob("docs/**/*.md"))]


def run_commands(block):
    for example in re.split(r"^\$ ", block, flags=re.M)[1:]:
        command, _, shown = example.partition("\n")
        status = int(command.partition("# exits ")[2] or 0)
        result = cli(*shlex.split(command, comments=True)[1:], status=status)
        printed = result.stdout or result.stderr
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed


@pytest.mark.parametrize("page", PAGES)
def test_examples_and_links(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = (ROOT / page).read_text(encoding="utf-8"), {}
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S):
        if kind == "console":
            run_commands(block)
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page, page, 0)
            assert not quietly(doctest.DocTestRunner().run, test, clear_globs=False).failed
            names = test.globs
        elif named := re.match(r"# (\w+\.\w+)\n", block):
            (tmp_path / named[1]).write_text(block, encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", text):
        linked = (ROOT / page).parent / target
        assert linked.exists()
        if anchor:
            assert f"# {anchor.replace('-', ' ')}\n" in linked.read_text(encoding="utf-8").lower()


def test_the_notebook_gives_the_outputs_that_it_shows():
    cells, names = json.loads((ROOT / "docs" / "tour.ipynb").read_bytes())["cells"], {}
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        *steps, last = cell["source"]
        exec("".join(steps), names)
        value, (output,) = eval(last, names), cell["outputs"]
        assert repr(value) == "".join(output["data"]["text/plain"])
        assert ("image/png" in output["data"]) == hasattr(value, "savefig")


def test_the_reference_names_every_key_and_public_name():
    text = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("docs/reference/*.md"))
    packages = (simharq, simharq.allocation, simharq.theory, simharq_analysis)
    names = [name for package in packages for name in package.__all__ if getattr(package, name)]
    assert [name for name in (*KEYS, *names) if not re.search(rf"`{name}[`(]", text)] == []
