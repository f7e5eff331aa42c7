"""Repairing an action's adds and deletes."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from skillmend.logic import Key, key_of, normal_effects
from skillmend.pddl import model as m
from skillmend.repair.checking.attempts import Attempts
from skillmend.repair.effects.context import EffectContext, EffectRepair
from skillmend.repair.inference.significance import LEVEL
from skillmend.repair.results import Edit, Significance
from skillmend.repair.search.candidates import Candidates
from skillmend.repair.search.permissions import Permissions

Changes = frozenset[m.Change]

# An action with no effects yet must lack some, so each candidate gets a level of its own. It is
# loose for a few attempts, which can show no more, and falls with the square of their number.
_BLANK_LEVEL, _BLANK_ATTEMPTS = 0.2, 4
_REPEATED_ARGUMENT = 20  # How many times less plausible `(on ?a ?a)` is than `(on ?a ?b)`.


class _Cell(NamedTuple):
    """One ground fact in one attempt.

    Attributes:
        atoms: The atoms that name it: several, if one object fills two parameters.
        otherwise: Its truth afterward if none of them is an effect; None if that is unknown.
        pinned: Whether an effect that cannot be edited adds it, so that no delete can win.
    """

    atoms: frozenset[m.Atom]
    otherwise: bool | None
    pinned: bool
    after: bool

    def is_wrong(self, changes: Changes) -> bool:
        values = {change.value for change in changes if change.atom in self.atoms}
        predicted = self.pinned or (any(values) if values else self.otherwise)
        return predicted is not None and predicted != self.after


def repair_plain_effects(context: EffectContext) -> EffectRepair:
    """Add, remove and reverse plain effects, best edit first.

    An edit must mend more errors on its atom than misreads explain, and leave under half of them
    or only what misreads explain. Conditional and quantified effects are applied, and kept.
    """
    attempts, test, action = context.attempts, context.test, context.attempts.action
    written = frozenset(effect for effect in action.effects if isinstance(effect, m.Change))
    atoms = _editable(attempts, written, context.allowed)
    cells = _cells(attempts, context.rows, {*atoms, *(change.atom for change in written)})
    tally = Counter(cell for row in cells for cell in row)

    tested: dict[m.Atom, Significance] = {}

    def exceeds_misreads(atom: m.Atom, mended: int, total: int) -> bool:
        if not test.misreads.seen:
            return True
        if action.effects:
            rivals = len(written) if any(c.atom == atom for c in written) else 2 * len(atoms)
            level = test.misread_level
        else:
            rivals = _REPEATED_ARGUMENT if len({*atom.args}) < len(atom.args) else 1
            level = _BLANK_LEVEL * min(_BLANK_ATTEMPTS / total, 1) ** 2
        tested[atom] = test.of_misreads(atom.name, mended, total, rivals)
        return tested[atom].p <= level

    def excess(atom: m.Atom, changes: Changes, own: list[tuple[_Cell, int]]) -> float:
        """The errors on an atom, less those of misreads. With no effect, two readings can err."""
        misread = test.misreads.rate(atom.name) * (2 - any(c.atom == atom for c in changes))
        return sum(count * (cell.is_wrong(changes) - misread) for cell, count in own)

    def options(changes: Changes) -> Iterator[tuple[float, m.Atom, Changes]]:
        for atom in atoms:
            own = [(cell, count) for cell, count in tally.items() if atom in cell.atoms]
            wrong = excess(atom, changes, own)
            rest = frozenset(change for change in changes if change.atom != atom)
            for values in ((), (True,), (False,)) if wrong > 0 else ():
                edited = rest | {m.Change(atom, value) for value in values}
                if (left := excess(atom, edited, own)) >= wrong:
                    continue
                total = sum(count for _, count in own)
                errors = sum(count for cell, count in own if cell.is_wrong(edited))
                mended = [
                    sum(n for cell, n in own if cell.is_wrong(old) > cell.is_wrong(edited))
                    for old in ((rest, changes) if values else (changes,))
                ]
                is_enough = left < wrong / 2 or (
                    test.misreads.seen and test.misreads.chance_of(atom.name, errors, total) > LEVEL
                )
                # A reversal must also beat removal, over which it would mend misreads alone.
                if is_enough and all(exceeds_misreads(atom, count, total) for count in mended):
                    yield wrong - left, atom, edited

    changes = written
    while best := max(options(changes), key=lambda option: option[0], default=None):
        changes = best[2]
    kept = [e for e in action.effects if not isinstance(e, m.Change) or e in changes]
    added = sorted(
        changes - written, key=lambda change: (not change.value, atoms.index(change.atom))
    )
    touched = [atom for atom in atoms if any(c.atom == atom for c in changes ^ written)]
    edits = tuple(
        replace(
            _evidence(action.name, atom, atoms, written, changes, cells),
            significance=tested.get(atom),
        )
        for atom in touched
    )
    return EffectRepair((*kept, *added), edits, len(edits) * (2 + math.log2(2 * len(atoms) or 1)))


def _editable(attempts: Attempts, written: Changes, allowed: Permissions) -> list[m.Atom]:
    """The atoms whose effects may change, with those that the action already names first."""
    action, candidates = attempts.action, Candidates(attempts)
    derived = attempts.log.domain.derived_from
    seen = {*candidates.facts(attempts.before), *candidates.facts(attempts.after)}
    new = (a for a in seen if a.name not in derived and allowed.may_use(action.name, a))
    own = {change.atom for change in written if not allowed.is_locked(action.name, change)}
    tested = set(m.walk(action.precondition))
    atoms = {m.Atom(atom.name, atom.args) for atom in (*own, *new)}
    return sorted(
        atoms, key=lambda a: (a not in own, a not in tested, candidates.surcharge(a), str(a))
    )


def _cells(attempts: Attempts, rows: Sequence[int], atoms: set[m.Atom]) -> list[tuple[_Cell, ...]]:
    action = attempts.action
    nested = [effect for effect in action.effects if isinstance(effect, m.When | m.ForEach)]
    fixed = normal_effects(nested, action.parameters)
    named_by_call: dict[int, dict[Key, frozenset[m.Atom]]] = {}
    table = []
    for row in rows:
        binding = attempts.bindings[row]
        if (named := named_by_call.get(id(binding))) is None:
            named = named_by_call[id(binding)] = {}
            for atom in atoms:
                fact = key_of(atom, binding)
                named[fact] = named.get(fact, frozenset()) | {atom}
        before, after = attempts.before.states[row], attempts.after.states[row]
        prediction = attempts.predicted(row, fixed)
        cells = []
        for fact, names in named.items():
            if (outcome := after.holds(fact)) is not None and fact not in prediction.unsure:
                forced = prediction.facts[fact][0] if fact in prediction.facts else None
                otherwise = before.holds(fact) if forced is None else forced
                cells.append(_Cell(names, otherwise, bool(forced), outcome))
        table.append(tuple(cells))
    return table


def _evidence(
    action: str,
    atom: m.Atom,
    atoms: Sequence[m.Atom],
    written: Changes,
    changes: Changes,
    table: Sequence[tuple[_Cell, ...]],
) -> Edit:
    gone, come = (
        frozenset(c for c in s if c.atom == atom) for s in (written - changes, changes - written)
    )
    undone = changes - come | gone
    tally = Counter(cell for row in table for cell in row)
    outcomes = Counter[tuple[bool, bool]]()
    for cell, count in tally.items():
        outcomes[cell.is_wrong(undone), cell.is_wrong(changes)] += count

    def errors(effects: Changes) -> int:
        return sum(count for cell, count in tally.items() if cell.is_wrong(effects))

    rivals = (
        m.Change(other, c.value) for other, c in product(atoms, come) if other.name == atom.name
    )
    return Edit(
        action,
        "effect",
        "replace" if gone and come else "add" if come else "remove",
        " ".join(sorted(map(str, gone))) or None,
        " ".join(map(str, come)) or None,
        fixes=outcomes[True, False],
        breaks=outcomes[False, True],
        alternatives=tuple(
            str(rival)
            for rival in rivals
            if rival not in changes and errors(changes - come | {rival}) <= errors(changes)
        ),
    )
