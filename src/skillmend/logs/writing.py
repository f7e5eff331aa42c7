"""Writing a log, so that a crash at any moment loses at most the line being written."""

import gzip
import json
from pathlib import Path
from typing import Self

from skillmend.errors import InputError
from skillmend.files import StrPath, check_output, parse_json, read_lines, write_bytes
from skillmend.logs.jsonlines import FORMAT, REMARKS, is_cut_short, is_stamp
from skillmend.logs.records import observation_to_dict
from skillmend.state import Observation


class LogWriter:
    """Writes observations as JSON Lines, gzipped if the name ends in `.gz`.

    Each observation reaches the operating system before `write` returns.

    Args:
        path: The log to write.
        append: Continue an existing log, after dropping a last line that a crash cut short.
    """

    def __init__(self, path: StrPath, append: bool = False) -> None:
        check_output(path)
        self._path = Path(path)
        self._zipped = self._path.suffix.lower() == ".gz"
        if append and self._path.is_file():
            self._mend()
        try:
            self._stream = self._path.open("ab" if append else "wb")
        except OSError as error:
            raise self._unwritable(error) from None

    def write(self, observation: Observation) -> None:
        """Add one observation to the log."""
        record = {"format": FORMAT, **observation_to_dict(observation, self._path.parent)}
        try:
            self._stream.write(self._encode(json.dumps(record) + "\n"))
            self._stream.flush()
        except OSError as error:
            raise self._unwritable(error) from None

    def close(self) -> None:
        """Close the file."""
        try:
            self._stream.close()
        except OSError as error:
            raise self._unwritable(error) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self.close()

    def _encode(self, text: str) -> bytes:
        # Each line is a gzip member of its own, so the file is a whole archive at every moment.
        return gzip.compress(text.encode(), mtime=0) if self._zipped else text.encode()

    def _mend(self) -> None:
        """Leave the existing log as whole lines of UTF-8, ready for more."""
        lines = [line.strip("\n\0\x1a") for line in read_lines(self._path)]
        while lines and not lines[-1].strip():
            lines.pop()
        if lines and is_cut_short(lines[-1].strip()):
            lines.pop()
        for number, line in enumerate(lines, 1):
            if line.strip() and not line.lstrip().startswith(REMARKS):
                try:
                    if not line.lstrip().startswith("{"):
                        raise InputError("only a log in JSON Lines can be continued")
                    is_stamp(parse_json(line))
                except InputError as error:
                    raise InputError(error.cause, self._path, number) from None
                break
        mended = self._encode("".join(f"{line}\n" for line in lines))
        if mended != self._path.read_bytes():
            write_bytes(self._path, mended)

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(f"cannot be written: {error.strerror}", self._path)
