"""The writers of `.structuredslugs` and `.slugsin` files."""

from dataclasses import replace
from pathlib import Path

from skillmend.errors import InputError
from skillmend.files import Limits, StrPath, write_text
from skillmend.gr1.arithmetic import bounds_of
from skillmend.gr1.formulas import Bit, Formula, Gate, SumComparison, Variable, shared_gates
from skillmend.gr1.infix import NAME, format_infix
from skillmend.gr1.prefix import bit_names, format_prefix
from skillmend.gr1.specification import Specification


def write_specification(path: StrPath, specification: Specification) -> None:
    """Write a file that Slugs reads, in the format that its extension names."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".slugsin", ".structuredslugs"):
        raise InputError("the name must end in .structuredslugs or .slugsin", path)
    write_text(path, format_specification(specification, structured=suffix != ".slugsin"))


def format_specification(specification: Specification, *, structured: bool = True) -> str:
    """The text of a `.structuredslugs` file or, if not `structured`, of a `.slugsin` file."""
    if specification.fairness:
        raise InputError("Slugs' formats cannot express strong fairness")
    variables = specification.variables
    if structured:  # Slugs will name the bits after the bounds that we declare.
        variables = {name: replace(variable, bits=()) for name, variable in variables.items()}
    declare = _declaration if structured else bit_names
    blocks = {
        "input": [line for variable in specification.inputs for line in declare(variable)],
        "output": [line for variable in specification.outputs for line in declare(variable)],
    }
    for section, lines in specification.sections():
        formulas = [line.formula for line in lines]
        if not structured and not section.endswith("liveness"):
            owned = specification.inputs if section.startswith("env") else specification.outputs
            bounds = (bounds_of(variable, primed=section.endswith("trans")) for variable in owned)
            formulas += [(bound,) for bound in bounds if bound]
        blocks[section] = [
            format_infix(f) if structured and _suits_infix(f) else format_prefix(f, variables)
            for f in formulas
        ]
    return "\n".join("\n".join([f"[{name.upper()}]", *body, ""]) for name, body in blocks.items())


def _declaration(variable: Variable) -> list[str]:
    if not NAME.fullmatch(variable.name):
        raise InputError(
            f"'{variable.name}' cannot be a name in a .structuredslugs file; use .slugsin"
        )
    return [variable.name + (":{}...{}".format(*variable.bounds) if variable.bounds else "")]


def _suits_infix(formula: Formula) -> bool:
    """Whether infix notation can say it, without copies of a buffer or too many brackets."""
    if shared_gates(formula) or any(isinstance(node, Bit) for node in formula):
        return False
    depths: list[int] = []
    for node in formula:
        depths.append(1 + max(depths[i] for i in node.operands) if isinstance(node, Gate) else 0)
    return 2 * depths[-1] < Limits.nesting or any(isinstance(n, SumComparison) for n in formula)
