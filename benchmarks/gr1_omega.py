"""Hand a specification to omega."""

import contextlib
import io
from functools import partial

from omega.games import gr1
from omega.symbolic import temporal

from skillmend.gr1 import format_specification, parse_specification
from skillmend.gr1.formulas import Bit, evaluate, references


def omega_accepts(specification):
    """omega's liveness conditions are sets of states, so they cannot have primes."""
    lines = specification.env_liveness + specification.sys_liveness
    return not any(reference.primed for line in lines for reference in references(line.formula))


def omega_solver(specification):
    """A function that solves with omega. It is spared all parsing, which would count against it."""
    text = format_specification(specification, structured=False)
    return partial(_solve_with_omega, parse_specification(text, structured=False))


def _solve_with_omega(specification):
    automaton = temporal.Automaton()
    names = {}
    for player, variables in (("env", specification.inputs), ("sys", specification.outputs)):
        bits = [(variable.name, place) for variable in variables for place in range(variable.width)]
        names |= {bit: f"{player}{i}" for i, bit in enumerate(bits)}
        automaton.varlist[player] = [names[bit] for bit in bits]
        for bit in bits:
            automaton.declare_variables(**{names[bit]: "bool"})

    def meaning(atom):
        if isinstance(atom, bool):
            return automaton.true if atom else automaton.false
        (name, primed), place = (atom.of, atom.place) if isinstance(atom, Bit) else (atom, 0)
        return automaton.bdd.var(names[name, place] + "'" * primed)

    def compiled(lines):
        return [evaluate(line.formula, meaning) for line in lines]

    def conjoined(lines):
        result = automaton.true
        for line in lines:
            result &= evaluate(line.formula, meaning)
        return result

    automaton.init["env"] = conjoined(specification.env_init)
    automaton.init["sys"] = conjoined(specification.sys_init)
    automaton.action["env"] = conjoined(specification.env_trans)
    automaton.action["sys"] = conjoined(specification.sys_trans)
    automaton.win["<>[]"] = [~a for a in compiled(specification.env_liveness)] or [automaton.false]
    automaton.win["[]<>"] = compiled(specification.sys_liveness) or [automaton.true]
    automaton.moore, automaton.plus_one, automaton.qinit = False, False, r"\A \E"
    winning, _, _ = gr1.solve_streett_game(automaton)
    with contextlib.redirect_stdout(io.StringIO()):
        return gr1.is_realizable(winning, automaton)
