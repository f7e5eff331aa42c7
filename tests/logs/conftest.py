import warnings

import pytest

from skillmend.logs import read_logs


@pytest.fixture
def read(tmp_path):
    """Read a log from its text or bytes. A warning that the test does not expect is an error."""

    def run(content, **options):
        path = tmp_path / "log"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_logs([path], **options)

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield run
