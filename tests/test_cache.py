"""The cache folder, and the machine code that is kept in it."""

import importlib.util
import os
import time

import numba
import pytest

from skillmend.cache import cache_folder
from skillmend.jit import Compiler


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SKILLMEND_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def installed(folder, constant=1):
    """A compiled function that adds a constant, from a source file in a new folder."""
    folder.mkdir()
    source = folder / "adding.py"
    source.write_text(f"STEP = {constant}\ndef add(x):\n    return x + STEP\n")
    spec = importlib.util.spec_from_file_location("adding", source)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return Compiler("adding", [source], "Compiling").njit(module.add)


def test_equal_sources_share_machine_code_and_changed_ones_do_not(cache, tmp_path, capsys):
    configuration = dict(vars(numba.config))
    assert installed(tmp_path / "first")(1) == 2
    assert capsys.readouterr().err == "Compiling (once).\n"
    assert installed(tmp_path / "second")(1) == 2
    assert capsys.readouterr().err == ""
    assert installed(tmp_path / "third", constant=5)(1) == 6
    assert len(list(cache.glob("adding-*/*.nbc"))) == 2
    assert not list(tmp_path.glob("*/__pycache__/*.nb*"))
    assert vars(numba.config) == configuration


def test_with_no_writable_cache_the_function_still_runs(cache, tmp_path, capsys):
    cache.write_text("not a folder")
    assert installed(tmp_path / "first")(1) == 2
    assert "set SKILLMEND_CACHE" in capsys.readouterr().err


def test_only_long_unused_versions_of_the_same_kind_are_removed(cache):
    stale, recent, current = (cache_folder("kernel", version) for version in (b"1", b"2", b"3"))
    other_kind, foreign = cache_folder("spheres", b"1"), cache / "kernel-6"
    foreign.mkdir()
    for folder in (stale, current, other_kind, foreign):
        os.utime(folder, (0, time.time() - 30 * 24 * 3600))
    cache_folder("kernel", b"3")
    assert set(cache.iterdir()) == {recent, current, other_kind, foreign}
