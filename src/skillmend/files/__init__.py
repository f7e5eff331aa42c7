"""Every file goes in and out through here: decoding, limits, safe parsing and atomic writes."""

from skillmend.files.documents import parse_json, read_document, validate, write_json, write_yaml
from skillmend.files.limits import Limits, current_limits, limited_to
from skillmend.files.python import load_module, load_object
from skillmend.files.reading import Source, StrPath, read_bytes, read_lines, read_source, read_text
from skillmend.files.writing import check_output, write_bytes, write_text

__all__ = [
    "Limits",
    "Source",
    "StrPath",
    "check_output",
    "current_limits",
    "limited_to",
    "load_module",
    "load_object",
    "parse_json",
    "read_bytes",
    "read_document",
    "read_lines",
    "read_source",
    "read_text",
    "validate",
    "write_bytes",
    "write_json",
    "write_text",
    "write_yaml",
]
