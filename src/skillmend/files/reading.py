"""Bytes and text from files as people, Windows and spreadsheets save them."""

import codecs
import gzip
import io
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import IO, cast

from skillmend.errors import InputError, SkillmendWarning, did_you_mean
from skillmend.files.limits import MEGABYTE, current_limits

StrPath = str | PathLike[str]

_GZIP_MAGIC = b"\x1f\x8b"
_WINDOWS_CODE_PAGE = "cp1252"
_BYTE_ORDER_MARKS = (  # UTF-32 comes first: its little-endian mark starts with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Office document; save it as CSV or plain text",
    b"{\\rtf": "rich text; save it as plain text",
    b"%PDF": "a PDF",
}


@dataclass(frozen=True)
class Source:
    """A file's text with its own line endings, and what it takes to write the same bytes back."""

    text: str
    path: StrPath | None = None
    encoding: str = "utf-8"
    mark: bytes = b""

    def encode(self) -> bytes:
        """The text in the file's own encoding, after its byte-order mark if it had one."""
        return self.mark + self.text.encode(self.encoding)


def read_bytes(path: StrPath) -> bytes:
    """Read a whole file, within the limit on file size."""
    limit = current_limits().file_size
    with _opened(path) as stream:
        return b"".join(_chunks(stream, path, limit, "--max-file-size"))


def read_source(path: StrPath) -> Source:
    """Read a text file so that it can be written back byte for byte."""
    data = read_bytes(path)
    encoding, mark = _sniff(data[:4096], path)
    body = data[len(mark) :]
    for candidate in (encoding,) if mark or encoding != "utf-8" else _unmarked_encodings():
        try:
            return Source(body.decode(candidate), path, candidate, mark)
        except UnicodeDecodeError as error:
            line = body.count(b"\n", 0, error.start) + 1
    raise InputError(f"not valid {encoding} text; save it as UTF-8", path, line)


def read_text(path: StrPath) -> str:
    """Read a text file in any common encoding, with every line ending turned into a line feed."""
    text = read_source(path).text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_lines(path: StrPath) -> Iterator[str]:
    """Stream the lines of a log, gzipped or not, within the limit on log size.

    Every line ends in a line feed, except a last one that has no ending in the file.
    """
    encoding, mark = _survey_log(path)
    with _opened(path) as stream:
        stream.read(len(mark))
        # The survey found the rest valid, so only a last character cut short can be replaced.
        text = io.TextIOWrapper(stream, encoding, errors="replace", newline=None)
        try:
            for line in text:
                yield line.lstrip("\ufeff")  # Logs joined with `cat` have marks in the middle.
        except EOFError:
            return  # The survey has warned that the archive is cut short.


def _unmarked_encodings() -> tuple[str, ...]:
    return ("utf-8", _WINDOWS_CODE_PAGE, "latin-1")


def _survey_log(path: StrPath) -> tuple[str, bytes]:
    """Check a log's size and find its encoding, in one quick pass before any parsing."""
    with _opened(path) as stream:
        try:
            encoding, mark = _sniff(stream.read(4096), path)
        except EOFError:
            encoding, mark = "utf-8", b""
    declared = bool(mark) or encoding != "utf-8"
    for candidate in (encoding,) if declared else _unmarked_encodings():
        decoder = codecs.getincrementaldecoder(candidate)()
        with _opened(path) as stream:
            try:
                for chunk in _chunks(stream, path, current_limits().log_size, "--max-log-size"):
                    decoder.decode(chunk)
            except UnicodeDecodeError:
                continue
            except EOFError:
                message = f"{path}: the archive is cut short; reading the part that is whole"
                warnings.warn(message, SkillmendWarning, stacklevel=2)
        return candidate, mark
    raise InputError(f"not valid {encoding} text; save it as UTF-8", path)


def _sniff(head: bytes, path: StrPath) -> tuple[str, bytes]:
    """The encoding that a file's first bytes show, and its byte-order mark."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding, mark
    for magic, kind in _NOT_TEXT.items():
        if head.startswith(magic):
            raise InputError(f"this is not plain text but {kind}", path)
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) <= len(head) // 64:
        return ("utf-16-be" if even > odd else "utf-16-le"), b""
    if b"\0" in head.rstrip(b"\0"):  # A crash can leave zeros at the end of a log.
        raise InputError("this is a binary file, not text", path)
    return "utf-8", b""


def _chunks(stream: io.BufferedIOBase, path: StrPath, limit: float, flag: str) -> Iterator[bytes]:
    refusal = InputError(f"larger than {limit:g} MB; raise the limit with {flag}", path)
    if Path(path).stat().st_size > limit * MEGABYTE:
        raise refusal
    total = 0
    while chunk := stream.read1(MEGABYTE):
        total += len(chunk)
        if total > limit * MEGABYTE:
            raise refusal
        yield chunk


@contextmanager
def _opened(path: StrPath) -> Iterator[io.BufferedReader]:
    """Open a file for reading, through gzip if it is compressed, and explain any failure."""
    file = Path(path)
    try:
        with file.open("rb") as raw:
            if raw.peek(2)[:2] != _GZIP_MAGIC:
                yield raw
                return
            with gzip.GzipFile(fileobj=cast(IO[bytes], raw)) as unzipped:
                yield cast(io.BufferedReader, unzipped)
    except FileNotFoundError:
        siblings = [p.name for p in file.parent.iterdir()] if file.parent.is_dir() else []
        hint = did_you_mean(file.name, siblings)
        raise InputError("no such file" + (hint if hint.endswith("?") else ""), path) from None
    except IsADirectoryError:
        raise InputError("this is a folder, but a file is needed", path) from None
    except (gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise InputError(f"the gzip archive is damaged: {error}", path) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
