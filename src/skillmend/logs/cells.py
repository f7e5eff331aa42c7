"""What one cell says: true or false, a number in some country's spelling, or nothing."""

import math
import re

from skillmend.logs.names import tidy

_TRUE = ("true", "t", "yes", "y", "on", "wahr", "vrai", "verdadero", "vero", "waar", "ja", "oui")
_FALSE = ("false", "f", "no", "n", "off", "falsch", "faux", "falso", "onwaar", "nein", "non")
TRUTHS = dict.fromkeys(_TRUE, True) | dict.fromkeys(_FALSE, False)

_WORKED = ("success", "succeeded", "successful", "ok", "pass", "passed")
_FAILED = ("failure", "failed", "fail", "unsuccessful")
_OUTCOMES = TRUTHS | dict.fromkeys(_WORKED, True) | dict.fromkeys(_FAILED, False)

_MISSING = re.compile(
    r"|[-–—?.]+|[-+]?(nan|inf|infinity|∞)|n\.?/?a\.?|<na>|nat|null|\\n"
    r"|#(n/a|nv|div/0!|value!|num!|ref!|name\?|null!)"
)
_SPELLINGS = {
    ".": re.compile(r"[-+]?((\d+|[1-9]\d{0,2}([, ']\d{3})+)(\.\d*)?|\.\d+)(e[-+]?\d+)?"),
    ",": re.compile(r"[-+]?((\d+|[1-9]\d{0,2}([. ']\d{3})+)(,\d*)?|,\d+)(e[-+]?\d+)?"),
}
_BRACKETED = re.compile(r"(array|tensor)?\(.*[][,;\s].*\)|\[.*\]", re.DOTALL)  # Not `(5)`.
_WRAPPERS = re.compile(r"(array|tensor|np\.\w+)\(|,\s*dtype=[\w.]+|[][()'\"]")
_TYPOGRAPHY = str.maketrans("−–’", "--'")
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def clean(cell: str) -> str:
    """A cell in lower case, without padding or the marks that make a spreadsheet keep it text."""
    text = cell.strip().lower() if cell.isascii() else tidy(cell)
    if text.startswith('="'):
        text = text[1:]
    return text.strip("\"'").strip()


def is_missing(text: str) -> bool:
    """Whether a clean cell is empty, or one of the usual ways to say that there is no value."""
    return _MISSING.fullmatch(text) is not None


def number(text: str, decimal_mark: str) -> float | None:
    """The number that a clean cell spells with this decimal mark, if it spells one."""
    digits = text.translate(_TYPOGRAPHY)
    scale = 100 if digits.endswith("%") else 1
    digits = digits.removesuffix("%").rstrip()
    if not _SPELLINGS[decimal_mark].fullmatch(digits):
        return None
    return float(digits.translate(_TO_PYTHON[decimal_mark])) / scale


def any_number(text: str) -> float | None:
    """The number in a clean cell, with a decimal point or else with a decimal comma."""
    value = number(text, ".")
    return number(text, ",") if value is None else value


def vector(text: str) -> list[float] | None:
    """The numbers in a clean cell such as `[0.1, 0.2]`, as Python, NumPy or a person writes it."""
    inner = _WRAPPERS.sub(" ", text)
    parts = [part for part in re.split(r"[;\s]+" if ";" in inner else r"[,\s]+", inner) if part]
    if inner == text and (len(parts) < 2 or "." not in text or any_number(text) is not None):
        return None
    if inner != text and not _BRACKETED.fullmatch(text):
        return None
    numbers = [
        math.nan if is_missing(part) or part == "none" else any_number(part) for part in parts
    ]
    known = [value for value in numbers if value is not None]
    return known if len(known) == len(parts) else None


def outcome(text: str) -> bool | None:
    """Whether a clean cell says that an attempt worked, or None if it says neither."""
    if text in _OUTCOMES:
        return _OUTCOMES[text]
    value = any_number(text)
    return bool(value) if value in (0, 1) else None
