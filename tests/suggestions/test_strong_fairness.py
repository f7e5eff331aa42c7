import math
import random
from collections import Counter
from itertools import islice, product

import pytest

from skillmend.errors import InputError
from skillmend.gr1 import synthesize
from skillmend.suggestions import encode, read_task, suggest, synthesize_controller
from skillmend.symbols import Skill, Skills, write_skills
from tests.gr1 import explicit


def ladder(rungs):
    """Each step up may end on the ground."""
    places = tuple(f"r{n}" for n in range(rungs + 1))
    up = {f"up{n}": Skill(((places[n],),), ((places[n + 1],), ("r0",))) for n in range(rungs)}
    return Skills({"at": places}, up)


def random_robot(seed):
    rng = random.Random(seed)
    factors = {"p": ("p0", "p1", "p2"), "q": ("q0", "q1")}

    def terms():
        return tuple(rng.choice(factors[f]) for f in rng.choice(["p", "p", "q", "pq"]))

    skills = {
        f"s{i}": Skill(
            (terms(),), tuple(dict.fromkeys(terms() for _ in range(rng.choice([1, 2, 2]))))
        )
        for i in range(5)
    }
    assumption = rng.choice(["TRUE", "TRUE", f"!({terms()[0]} & {rng.choice(list(skills))})"])
    text = f"[ENV_INIT]\np0 & q0\n[ENV_LIVENESS]\n{assumption}\n[SYS_LIVENESS]\n"
    return Skills(factors, skills), text + " & ".join(terms())


def strong_fairness(skills, symbols, running):
    """A trigger and a response for each outcome, from the plain meaning of the skills."""

    def pair(name, outcome):
        def response(s, t):
            return running(s) == name and symbols(t) == skills.after(symbols(s), outcome)

        return (lambda s: running(s) == name), response

    return [pair(name, o) for name, skill in skills.skills.items() for o in skill.outcomes]


def some_policy_wins(skills, task):
    """Try every choice of a skill for each state. With one goal, no strategy needs memory."""
    states = [frozenset(symbols) for symbols in product(*skills.factors.values())]
    options = [[None, *(n for n, s in skills.skills.items() if s.applies(x))] for x in states]
    assert math.prod(map(len, options)) < 20_000
    rules = explicit.rules_of(task)
    fairness = strong_fairness(skills, lambda s: s["symbols"], lambda s: s["skill"])
    for choice in product(*options):
        nodes = [
            {name: name in {*state, skill} for name in task.variables}
            | {"symbols": state, "skill": skill}
            for state, skill in zip(states, choice, strict=True)
        ]
        reached, edges = [0], []
        for i in reached:
            outcomes = skills.skills[choice[i]].outcomes if choice[i] else [()]
            following = {states.index(skills.after(states[i], outcome)) for outcome in outcomes}
            reached += following - set(reached)
            edges += [(i, j) for j in following if not rules.holds("sys_liveness", nodes[i])]
        if not explicit._has_cycle(nodes, edges, rules.liveness("env_liveness"), fairness):
            return True
    return False


@pytest.mark.filterwarnings("ignore::skillmend.errors.SkillmendWarning")
def test_random_robots_agree_with_brute_force_and_their_strategies_pass_the_checker(task):
    kinds = Counter()
    for seed in range(70):
        skills, text = random_robot(seed)
        parsed = read_task(task(text), skills)
        specification = encode(parsed, skills, strong_fair=True)
        result = synthesize(specification)
        assert result.realizable == some_policy_wins(skills, parsed), seed
        if result.realizable:
            fairness = strong_fairness(
                skills,
                lambda s: frozenset(f"{f}{s[f]}" for f in "pq"),
                lambda s: f"s{s['skill'] - 1}",
            )
            rules, machine = explicit.rules_of(specification), result.strategy().machine()
            explicit.check_strategy(rules, machine, fairness=fairness)
            assert result.hollow or not explicit.uncooperative_nodes(rules, machine)
        kinds[result.realizable, synthesize(encode(parsed, skills, fair=True)).realizable] += 1
    assert not kinds[False, True]
    assert min(kinds[True, True], kinds[True, False], kinds[False, False]) >= 2


def test_a_retry_of_many_steps_needs_strong_fairness(task):
    skills, path = ladder(12), task("[ENV_INIT]\nr0\n[SYS_LIVENESS]\nr12")
    assert synthesize_controller(path, skills, fair=True) is None
    controller, rung = synthesize_controller(path, skills, strong_fair=True), 0
    assert controller.step({"r0"}) in (None, "up0")
    for slips in [True, False, False, True] + [False] * 12:
        while (skill := controller.step({f"r{rung}"})) is None:
            pass
        assert skill == f"up{rung}"
        rung = 0 if slips else rung + 1
    assert rung == 12


def test_fairness_is_of_a_skill_and_not_of_each_state(task):
    """`lift` may always work on the first box, and always topple the stack with the second."""
    lift = Skill((("low", "none"), ("low", "one")), (("high",), ("none",)))
    first, second = (
        Skill((("high", "none"),), (("low", "one"),)),
        Skill((("high", "one"),), (("two",),)),
    )
    skills = Skills(
        {"arm": ("low", "high"), "stack": ("none", "one", "two")},
        {"lift": lift, "first": first, "second": second},
    )
    for goal, realizable in (("one", True), ("two", False)):
        path = task(f"[ENV_INIT]\nlow & none\n[SYS_LIVENESS]\n{goal}")
        assert bool(synthesize_controller(path, skills, strong_fair=True)) == realizable


@pytest.mark.parametrize("method", ["synthesis", "enumeration"])
def test_suggestions_count_on_retries(task, method):
    skills, path = ladder(2), task("[ENV_INIT]\nr0\n[SYS_LIVENESS]\nr2")
    assert [s.size for s in suggest(path, skills, method=method, strong_fair=True)] == [0]
    skills = Skills({"at": (*skills.factors["at"], "roof")}, skills.skills)
    path = task("[ENV_INIT]\nr0\n[SYS_TRANS]\nroof' -> r1 | roof\n[SYS_LIVENESS]\nroof")
    assert (
        min(s.size for s in islice(suggest(path, skills, method=method, strong_fair=True), 3)) == 1
    )
    assert min(s.size for s in islice(suggest(path, skills, method=method), 3)) == 2


def test_what_slugs_or_a_counter_strategy_cannot_express_is_refused(cli, task, tmp_path):
    write_skills(file := tmp_path / "skills.json", ladder(2))
    path = task("[ENV_INIT]\nr0\n[SYS_LIVENESS]\nr2\nr0")
    command = ("synthesize", path, "--skills", file, "--strong-fair")
    run = cli(*command, "--explain")
    assert run.code == 1
    assert "line 4: r2" in run.out
    assert "For example" not in run.out
    assert cli(*command, "--export", tmp_path / "all.slugsin").code == 2
    skills = ladder(2)
    with pytest.raises(InputError, match="only a loss of safety"):
        synthesize(encode(read_task(path, skills), skills, strong_fair=True)).counter_strategy()
