from dataclasses import replace
from itertools import islice, product

import pytest

from skillmend.errors import LimitError
from skillmend.suggestions import suggest
from skillmend.symbols import Skill, Skills
from tests.suggestions import oracle

ROOMS = ("r0", "r1", "r2", "r3", "r4")
PATROL = "[ENV_INIT]\nr0 & dark\n[SYS_LIVENESS]\nr0\nr4\n"


def move(start, end):
    return Skill(((start,),), ((end,),))


ONE_WAY = Skills(
    {"at": ROOMS, "lamp": ("dark", "lit")},
    {f"out{n}": move(ROOMS[n], ROOMS[n + 1]) for n in range(4)}
    | {f"back{n}": move(ROOMS[n + 1], ROOMS[n]) for n in (0, 1, 3)}
    | {"light": move("dark", "lit")},
)


@pytest.mark.parametrize("method", ["synthesis", "enumeration"])
def test_the_missing_step_of_a_corridor_ranks_above_every_teleport(task, method):
    found = list(islice(suggest(task(PATROL), ONE_WAY, method=method), 12))
    ranked = sorted(found, key=lambda suggestion: suggestion.rank)
    assert list(ranked[0].new_skills.values()) == [move("r3", "r2")]
    assert method == "enumeration" or found[0] == ranked[0]
    moves = [s for suggestion in ranked for s in suggestion.new_skills.values()]
    lengths = [
        int(s.pre[0][0][1]) - int(s.outcomes[0][0][1]) for s in moves if s.pre[0][0] in ROOMS
    ]
    assert lengths == sorted(lengths)
    assert lengths[-1] > 2


def test_no_two_changes_would_do_where_the_first_suggestion_has_more(tmp_path):
    """Against every pair of new skills that may start anywhere."""
    sizes = []
    for seed in range(40):
        path, skills = oracle.random_problem(seed, tmp_path)
        if (first := next(suggest(path, skills), None)) is not None:
            sizes.append(first.size)
            if first.size > 2:
                ends = [*product(*skills.factors.values()), *((s,) for s in skills.factor_of)]
                for pair in product(ends, repeat=2):
                    added = {f"new{i}": Skill(((),), (end,)) for i, end in enumerate(pair)}
                    assert not oracle.is_realizable(
                        path, replace(skills, skills=skills.skills | added)
                    )
    assert sizes.count(2) > 3


@pytest.mark.parametrize("method", ["synthesis", "enumeration"])
def test_the_repair_sections_bind_every_suggestion(task, method):
    rules = "[CHANGE_CONS]\nr3 -> !r2'\nr4 -> !r0'\n"
    rules += "[NOT_ALLOWED_REPAIR]\n!back0 & !out1\n!(lit & r1')\n"
    found = list(islice(suggest(task(PATROL + rules), ONE_WAY, method=method), 12))
    assert len(found) > 1
    for suggestion in found:
        assert not {"back0", "out1"} & suggestion.added_pre.keys()
        for name, skill in suggestion.apply(ONE_WAY).skills.items():
            for state in map(set, product(*ONE_WAY.factors.values())):
                is_old = name in ONE_WAY.skills and ONE_WAY.skills[name].applies(state)
                if skill.applies(state) and not is_old:
                    after = ONE_WAY.after(state, skill.outcomes[0])
                    assert not ("lit" in state and "r1" in after)
                    barred = [("r3", "r2"), ("r4", "r0")] * (name in suggestion.new_skills)
                    assert not any(a in state and b in after for a, b in barred)


def test_patience_ends_the_search_after_the_first_suggestion(task):
    stream = suggest(task(PATROL), ONE_WAY, patience=0)
    assert next(stream).size == 1
    with pytest.raises(LimitError):
        list(stream)
