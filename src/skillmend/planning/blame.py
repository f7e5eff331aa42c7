"""Finding the part of a formula that makes it false, and saying so."""

from collections.abc import Container

from skillmend.pddl.model import And, Comparison, Formula, Not, Number, Or, Quantified
from skillmend.planning.formulas import Binding, Key, functions_in, key_of, normalize, spell
from skillmend.planning.theory import Theory
from skillmend.planning.universe import is_conjunction


def culprit(
    theory: Theory,
    formula: Formula,
    binding: Binding,
    facts: Container[Key],
    lasting: Container[Key] | None = None,
) -> Formula:
    """The smallest ground part that is to blame for a formula's being false.

    That is a literal, unless there are alternatives that all fail. Among alternatives, those that
    no action can change are passed over: they are the guards of an `imply`.
    """
    universe = theory.universe
    if isinstance(formula, And | Or | Quantified):
        operands = universe.operands(formula, binding)
        if is_conjunction(formula):
            first = next(part for part in operands if not universe.holds(*part, facts, lasting))
            return culprit(theory, *first, facts, lasting)
        ways = list(operands)
        if len(open_ways := [way for way in ways if not theory.is_static(way[0])] or ways) == 1:
            return culprit(theory, *open_ways[0], facts, lasting)
    return normalize(formula, binding, set())


def numbers_behind(theory: Theory, formula: Formula) -> str:
    """For a ground comparison, a clause that gives the values in it. Otherwise nothing."""
    if not isinstance(formula.part if isinstance(formula, Not) else formula, Comparison):
        return ""
    universe = theory.universe
    if missing := [
        key for key in universe.missing(formula, {}) if key[0] not in universe.geometric
    ]:
        return f": the problem gives {spell(missing[0])} no value"
    keys = dict.fromkeys(key_of(function, {}) for function in functions_in(formula))
    known = [f"{spell(k)} is {Number(universe.values[k])}" for k in keys if k in universe.values]
    return f": {' and '.join(known)}" if known else ""
