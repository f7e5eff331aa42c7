"""GR(1) synthesis: Slugs' file formats, a symbolic solver, strategies and explanations."""

from skillmend.gr1.explanation import Explanation
from skillmend.gr1.formulas import Variable, holds
from skillmend.gr1.machine import Machine
from skillmend.gr1.machine_files import read_machine, write_machine
from skillmend.gr1.reading import parse_specification, read_specification
from skillmend.gr1.specification import Line, Specification
from skillmend.gr1.strategy import AssumptionError, Strategy
from skillmend.gr1.synthesis import Synthesis, synthesize
from skillmend.gr1.writing import format_specification, write_specification

__all__ = [
    "AssumptionError",
    "Explanation",
    "Line",
    "Machine",
    "Specification",
    "Strategy",
    "Synthesis",
    "Variable",
    "format_specification",
    "holds",
    "parse_specification",
    "read_machine",
    "read_specification",
    "synthesize",
    "write_machine",
    "write_specification",
]
