import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from typer.testing import CliRunner

from skillmend.cli.app import build_app


@pytest.fixture(scope="session")
def corpus():
    """The folder of public test data."""
    if not os.environ.get("SKILLMEND_CORPUS"):
        pytest.skip("SKILLMEND_CORPUS does not name the folder of public test data")
    return Path(os.environ["SKILLMEND_CORPUS"])


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(scope="session")
def cli():
    """Run `skillmend` in this process. A crash fails the test, with its traceback."""
    app = build_app()

    def run(*arguments, typed=None):
        words = [str(argument) for argument in arguments]
        result = CliRunner().invoke(app, words, input=typed, catch_exceptions=False)
        if result.exit_code == 70:
            pytest.fail(Path(result.stderr.rpartition(" traceback in ")[2].strip()).read_text())
        return Run(result.exit_code, result.stdout, result.stderr)

    return run
