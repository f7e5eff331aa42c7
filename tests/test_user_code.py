import gc
import importlib
import sys
from pathlib import Path

import pytest

from skillmend import files, read_logs
from skillmend.errors import InputError


@pytest.mark.parametrize(
    ("text", "file"),
    [
        ("user.py:f", "user.py"),
        (r"C:\robot\USER.PY:f", r"C:\robot\USER.PY"),
        (r"C:\task.yaml", r"C:\task.yaml"),
        (".pyenv/t.yaml", ".pyenv/t.yaml"),
        ("a.py.d/12:30/t.yaml", "a.py.d/12:30/t.yaml"),
        ("parcels", "parcels"),
    ],
)
def test_only_a_python_file_and_a_name_make_a_reference(text, file):
    assert files.named_file(text) == Path(file)
    assert files.is_reference(text) == (text != file)


@pytest.mark.parametrize("text", ["user.py", r"C:\user.py", "user.py:", "user.py:f()"])
def test_half_a_reference_is_refused(text):
    assert files.is_reference(text)
    with pytest.raises(InputError, match=r"FILE\.py:NAME"):
        files.parse_reference(text)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1\ny = 1 / 0\n", r"user\.py:2: ZeroDivisionError"),
        ("x = 1\n\ndef\n", r"user\.py:3: SyntaxError"),
        ("import json\njson.loads('{')\n", r"user\.py:2: JSONDecodeError"),
        ("import sys\nsys.exit(1)\n", r"user\.py:2: SystemExit"),
        ("import faulty_neighbour\n", r"faulty_neighbour\.py:3: KeyError"),
    ],
)
def test_a_fault_in_a_python_file_gives_its_line(tmp_path, source, message):
    (tmp_path / "faulty_neighbour.py").write_text("\n\n{}[0]\n")
    (tmp_path / "user.py").write_text(source)
    with pytest.raises(InputError, match=message):
        files.load_object("user.py:x", tmp_path)


def test_a_file_imports_its_neighbors_at_any_time_and_nothing_else_sees_them(tmp_path):
    (tmp_path / "near_package").mkdir()
    for name, source in {
        "user": "import near_first\n\ndef f():\n    from near_package import part\n"
        "    return near_first.ONE + part.two()\n",
        "near_first": "ONE = 1\n",
        "near_package/part": "import importlib\n\ndef two():\n"
        "    return importlib.import_module('near_last').TWO\n",
        "near_last": "TWO = 2\n",
        "near_unused": "",
    }.items():
        (tmp_path / f"{name}.py").write_text(source)
    assert files.load_object("user.py:f", tmp_path)() == 3
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("near_unused")


def test_the_library_never_changes_the_interpreter_s_settings(tmp_path):
    def settings():
        collector = gc.isenabled(), gc.get_threshold(), gc.get_freeze_count() > 0
        return collector, sys.getrecursionlimit(), list(sys.path)

    (tmp_path / "log.csv").write_text("mass,success\n" + "1.5,true\n" * 5000)
    (tmp_path / "user.py").write_text("import sys\nPATH = list(sys.path)\n")
    found, during = settings(), []
    with files.limited_to(files.Limits(nesting=5000)):
        read_logs(tmp_path / "log.csv", progress=lambda *_: during.append(settings()))
        assert files.load_object("user.py:PATH", tmp_path) == sys.path
    assert during
    assert all(seen == found for seen in [*during, settings()])
