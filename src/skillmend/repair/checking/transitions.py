"""What an action's effects predict in one attempt, beside what happened."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from skillmend.pddl import model as m
from skillmend.predicates import Binding, ground
from skillmend.repair.checking.attempts import Attempts
from skillmend.state import Key, State, symbol_fact

_NUMERIC_SLACK = 0.05  # A value may miss its prediction by this share of the predicted change.


@dataclass
class Prediction:
    """The changes that some effects make in one state.

    Attributes:
        facts: The new truth of each fact that is set, and the effect that sets it.
        unsure: The facts that an effect with an unknown condition may set.
        values: The new value of each function that is assigned, and the effect that assigns it.
    """

    facts: dict[Key, tuple[bool, m.Change]] = field(default_factory=dict)
    unsure: set[Key] = field(default_factory=set)
    values: dict[Key, tuple[float, m.Assignment]] = field(default_factory=dict)


def predict(attempts: Attempts, row: int, effects: Iterable[m.Effect]) -> Prediction:
    """Apply effects to one row's state. An add wins over a delete of the same fact."""
    prediction = Prediction()
    for effect, binding, certain in _fired(attempts, row, effects):
        if isinstance(effect, m.Assignment):
            key = ground(effect.target, binding)
            if key in attempts.after.states[row].values:
                logged = attempts.before.states[row].values.get(key, math.nan)
                old = prediction.values[key][0] if key in prediction.values else logged
                amount = (
                    attempts.situation(row).value(effect.value, binding) if certain else math.nan
                )
                prediction.values[key] = _assigned(effect.operator, old, amount), effect
        elif not certain:
            prediction.unsure.add(ground(effect.atom, binding))
        elif effect.value or ground(effect.atom, binding) not in prediction.facts:
            prediction.facts[ground(effect.atom, binding)] = effect.value, effect
    return prediction


def broken_promises(attempts: Attempts, row: int, prediction: Prediction) -> Iterator[str]:
    """The predicted changes that did not happen."""
    before, after = attempts.before.states[row], attempts.after.states[row]
    for fact, (value, change) in prediction.facts.items():
        if after.holds(fact) is (not value) and fact not in prediction.unsure:
            yield f"the effect {change} did not happen"
    for key, (number, assignment) in prediction.values.items():
        change_made = abs(number - before.values.get(key, 0.0))
        if (
            abs(after.values[key] - number)
            > _NUMERIC_SLACK * change_made + 1e-6 * abs(number) + 1e-9
        ):
            yield f"the effect {assignment} gave another value"


def side_effects(attempts: Attempts, row: int, prediction: Prediction) -> Iterator[str]:
    """The changes that no effect predicted, with parameters in place of the action's arguments."""
    before, after = attempts.before.states[row], attempts.after.states[row]
    parameters = {name: parameter for parameter, name in attempts.bindings[row].items()}
    derived = {axiom.name for axiom in attempts.log.domain.axioms}
    for fact in sorted(changed_facts(before, after) - prediction.facts.keys() - prediction.unsure):
        if fact[0] not in derived:
            atom = m.Atom(fact[0], tuple(parameters.get(name, name) for name in fact[1:]))
            yield f"{atom} became {'true' if after.holds(fact) else 'false'}, which no effect says"


def changed_facts(before: State, after: State) -> set[Key]:
    """The facts that both states know, and differ on."""
    suspects = set(before.facts ^ after.facts)
    suspects.update(symbol_fact(*item) for item in before.symbols.items() ^ after.symbols.items())
    return {fact for fact in suspects if {before.holds(fact), after.holds(fact)} == {True, False}}


def _fired(
    attempts: Attempts, row: int, effects: Iterable[m.Effect]
) -> Iterator[tuple[m.Change | m.Assignment, Binding, bool]]:
    for effect in effects:
        if isinstance(effect, m.Change | m.Assignment):  # The common case needs no situation.
            yield effect, attempts.bindings[row], True
        else:
            yield from attempts.situation(row).triggered([effect], attempts.bindings[row])


def _assigned(operator: str, old: float, amount: float) -> float:
    results = {"assign": amount, "increase": old + amount, "decrease": old - amount}
    results |= {"scale-up": old * amount, "scale-down": old / amount if amount else math.nan}
    return results[operator]
