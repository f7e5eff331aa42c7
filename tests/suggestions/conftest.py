from pathlib import Path

import pytest

from skillmend.symbols import read_skills

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="session")
def bundled():
    """The path of a bundled task, such as "blocks/base", and its skills."""

    def load(name):
        task = EXAMPLES / "symbols" / f"{name}.structuredslugs"
        own = task.with_name(f"skills-{name[-1]}.json")
        return task, read_skills(own if own.exists() else task.with_name("skills.json"))

    return load


@pytest.fixture
def task(tmp_path):
    """Write a task and return its path."""

    def write(text):
        (path := tmp_path / "task.structuredslugs").write_text(text)
        return path

    return write
