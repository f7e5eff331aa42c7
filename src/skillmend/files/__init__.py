"""Every file goes in and out through here: decoding, limits, safe parsing and atomic writes."""

from skillmend.files.documents import parse_json, read_document, validate, write_json, write_yaml
from skillmend.files.limits import Limits, current_limits, limited_to
from skillmend.files.python import (
    blame,
    is_reference,
    load_module,
    load_object,
    named_file,
    parse_reference,
    user_line,
)
from skillmend.files.reading import Source, StrPath, read_bytes, read_lines, read_source, read_text
from skillmend.files.writing import check_output, write_bytes, write_text

__all__ = [
    "Limits",
    "Source",
    "StrPath",
    "blame",
    "check_output",
    "current_limits",
    "is_reference",
    "limited_to",
    "load_module",
    "load_object",
    "named_file",
    "parse_json",
    "parse_reference",
    "read_bytes",
    "read_document",
    "read_lines",
    "read_source",
    "read_text",
    "user_line",
    "validate",
    "write_bytes",
    "write_json",
    "write_text",
    "write_yaml",
]
