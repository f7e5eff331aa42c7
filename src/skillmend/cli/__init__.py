"""The command line: each command parses arguments, calls the library and prints."""

from skillmend.cli.app import main

__all__ = ["main"]
