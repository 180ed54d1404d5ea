"""The cache of compiled code, tried on a kernel small enough to compile in no time."""

import errno
import importlib.util
import sys

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from simharq.engines.compiled import cache
from simharq.engines.compiled.compiler import compiled
from support import finish, start

DAMAGE = {
    "empty": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "zeros": lambda content: bytes(len(content)),
    "hole": lambda content: content[:300] + bytes(len(content[300:900])) + content[900:],
}


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Loads a kernel as a new process would; gives its value at 7, and whether it was cached."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def module(name, source):
        path = tmp_path / f"{name}.py"
        if not path.exists() or path.read_text() != source:
            path.write_text(source)
        spec = importlib.util.spec_from_file_location(name, path)
        monkeypatch.setitem(sys.modules, name, importlib.util.module_from_spec(spec))
        spec.loader.exec_module(sys.modules[name])
        return sys.modules[name]

    def load(factor=3):
        rule = module("toy_rule", f"def scale(x):\n    return {factor} * x\n")
        toy = module("toy", "import toy_rule\ndef entry(x):\n    return toy_rule.scale(x) + 1\n")
        run = compiled(toy.entry, rule)
        return run(7), bool(run.stats.cache_hits)

    return load


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_heals(suffix, damage, fresh, tmp_path):
    fresh()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [fresh(), fresh()] == [(22, False), (22, True)]


def test_an_edit_in_another_file_is_compiled(fresh):
    assert [fresh(3), fresh(10), fresh(10)] == [(22, False), (71, False), (71, True)]


def test_a_full_disk_neither_stops_a_run_nor_brings_back_older_code(fresh, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    fresh(3)
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", full)
    assert [fresh(10), fresh(10)] == [(71, False), (71, False)]


def test_without_the_compiler_the_refusal_names_an_engine_that_works():
    command, env = ("run", "five-hop", "--packets", 50), {"NUMBA_DISABLE_JIT": "1"}
    status, _, err = finish(start(*command, env=env))
    assert (status, "NUMBA_DISABLE_JIT" in err, "--engine simpy" in err) == (2, True, True)
    assert finish(start(*command, "--engine", "simpy", env=env))[0] == 0


def test_compiling_is_announced_and_loading_is_not(fresh, caplog):
    said = []
    for _ in range(2):
        cache._announce.cache_clear()
        caplog.clear()
        fresh()
        said.append("Compiling" in caplog.text)
    assert said == [True, False]
