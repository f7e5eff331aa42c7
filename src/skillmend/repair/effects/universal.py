"""Universal deletes: `(forall (?x) (not (in ?o ?x)))`, where an action has no parameter for it."""

from collections import Counter
from collections.abc import Iterable

from skillmend.logic import Key
from skillmend.pddl import model as m
from skillmend.repair.effects.context import EffectContext, EffectRepair
from skillmend.repair.inference import tails
from skillmend.repair.results import Edit, Significance

_BITS = 10.0
_FEWEST = 2
_FAIR = 1e4  # Both parameters of a beta distribution that is all but a fair coin.


def with_universal_deletes(context: EffectContext, repair: EffectRepair) -> EffectRepair:
    """Add a `forall` for each pattern whose facts vanish for no other reason, best first.

    It must mend twice what it breaks. Misreads make facts appear as often as they make them vanish,
    so where there are any, a sign test has to show that these mostly vanish.
    """
    attempts, candidates, test = context.attempts, context.candidates, context.test
    before, after = attempts.before.states, attempts.after.states

    def by_pattern(facts: Iterable[tuple[int, Key]]) -> Counter[Key]:
        patterns = (candidates.patterns([fact], attempts.bindings[row]) for row, fact in facts)
        return Counter(key for found in patterns for key, _ in found)

    wrong = context.wrong_facts(repair.effects)
    vanished = by_pattern((r, f) for r, f in wrong if before[r].holds(f) and not after[r].holds(f))
    appeared = by_pattern((r, f) for r, f in wrong if after[r].holds(f) and not before[r].holds(f))
    for key, count in sorted(vanished.items(), key=lambda item: (-item[1], item[0])):
        atom, rivals = m.Atom(key[0], key[1:]), len(vanished)
        chance = min(1.0, rivals * tails.beta_binomial(count, count + appeared[key], _FAIR, _FAIR))
        is_doubted = test.misreads.seen or appeared[key] > 0
        if count < _FEWEST or (is_doubted and chance > test.misread_level):
            continue
        if not candidates.may_quantify(atom) or not (variable := candidates.typed_variable([atom])):
            continue
        effect = m.ForEach((variable,), (m.Change(atom, False),))
        left = context.wrong_facts((*repair.effects, effect))
        fixes, breaks = ({row for row, _ in facts} for facts in (wrong - left, left - wrong))
        if len(fixes) >= _FEWEST and len(wrong - left) > 2 * len(left - wrong):
            shown = Significance(chance, rivals, count, "misreads") if is_doubted else None
            counts = len(fixes - breaks), len(breaks - fixes)
            edit = Edit(
                attempts.action.name,
                "effect",
                "add",
                None,
                str(effect),
                *counts,
                significance=shown,
            )
            effects, wrong = (*repair.effects, effect), left
            repair = EffectRepair(effects, (*repair.edits, edit), repair.bits + _BITS)
    return repair
