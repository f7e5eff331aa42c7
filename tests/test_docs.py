"""Every `sh` and `python` block runs, of today's manual and of the released one.

A page's blocks run in order, beside a copy of that manual's examples. `released/manual` holds the
blocks as they were released, and is never edited.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
RELEASED = ROOT / "tests/released"
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]

# Exit code 1 means "no". The manual shows that answer only from these two commands.
SHELL = """set -e
skillmend() { command skillmend "$@" || [[ $? = 1 && $1 =~ ^(check|synthesize)$ ]]; }
"""


def named(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def run_blocks(shown, examples, folder):
    """Run blocks as one Python program."""
    steps = [
        code if language == "python" else f"_run(['bash', '-c', {SHELL + code!r}], check=True)"
        for language, code in shown
    ]
    program = "\n".join(["from subprocess import run as _run", *steps])
    (folder / "page.py").write_text(program, encoding="utf-8")
    shutil.copytree(examples, folder / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    run = subprocess.run(
        [sys.executable, "page.py"],
        cwd=folder,
        env={**os.environ, "PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0 and "Traceback" not in run.stderr, run.stdout + run.stderr


def examples_are_unchanged(code):
    """Whether today's examples hold every released file of the folders that a block names."""
    folders = [RELEASED / folder for folder in re.findall(r"examples/\w+", code)]
    files = [f for folder in folders for f in folder.rglob("*.*") if f.suffix != ".pyc"]
    today = [ROOT / file.relative_to(RELEASED) for file in files]
    return all(
        new.exists() and new.read_bytes() == old.read_bytes()
        for old, new in zip(files, today, strict=True)
    )


def left_to_run(page):
    """A released page's blocks, up to the last that today's manual does not run the same way."""
    today = {block for other in PAGES for block in blocks(other)}
    shown = blocks(page)
    while shown and shown[-1] in today and all(examples_are_unchanged(code) for _, code in shown):
        shown.pop()
    return shown


@named([page for page in PAGES if blocks(page)])
def test_what_a_page_shows_runs(page, tmp_path):
    run_blocks(blocks(page), ROOT / "examples", tmp_path)


@named([page for page in sorted(RELEASED.glob("manual/*.md")) if left_to_run(page)])
def test_what_a_released_page_showed_still_runs(page, tmp_path):
    run_blocks(left_to_run(page), RELEASED / "examples", tmp_path)


@named(PAGES)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
