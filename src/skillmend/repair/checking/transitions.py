"""The changes that an action's effects predict in one attempt, compared with what happened."""

import math
from collections.abc import Iterator

from skillmend.logic import Changes, Key
from skillmend.pddl import model as m
from skillmend.repair.checking.attempts import Attempts
from skillmend.repair.checking.numeric import misses
from skillmend.state import State, symbol_fact


def missed_effects(attempts: Attempts, row: int, prediction: Changes) -> Iterator[str]:
    """The predicted changes that did not happen."""
    before, after = attempts.before.states[row], attempts.after.states[row]
    for fact, (value, change) in prediction.facts.items():
        if after.holds(fact) is (not value):
            yield f"the effect {change} did not happen"
    for key, (number, assignment) in prediction.values.items():
        if misses(before.values.get(key, 0.0), number, after.values.get(key, math.nan)):
            yield f"the effect {assignment} gave another value"


def made(attempts: Attempts, row: int, prediction: Changes) -> int:
    """How many facts changed as predicted."""
    before, after = attempts.before.states[row], attempts.after.states[row]
    facts = prediction.facts.items()
    return sum(before.holds(f) is (not true) and after.holds(f) is true for f, (true, _) in facts)


def side_effects(attempts: Attempts, row: int, prediction: Changes) -> Iterator[str]:
    """The changes that no effect predicted, with parameters in place of the action's arguments."""
    before, after = attempts.before.states[row], attempts.after.states[row]
    parameters = {name: parameter for parameter, name in attempts.bindings[row].items()}
    derived = attempts.log.domain.derived_from
    for fact in sorted(changed_facts(before, after) - prediction.facts.keys() - prediction.unsure):
        if fact[0] not in derived:
            atom = m.Atom(fact[0], tuple(parameters.get(name, name) for name in fact[1:]))
            yield f"{atom} became {'true' if after.holds(fact) else 'false'}, which no effect says"


def changed_facts(before: State, after: State) -> set[Key]:
    """The facts that both states know, and differ on."""
    suspects = set(before.facts ^ after.facts)
    suspects.update(symbol_fact(*item) for item in before.symbols.items() ^ after.symbols.items())
    return {fact for fact in suspects if {before.holds(fact), after.holds(fact)} == {True, False}}
