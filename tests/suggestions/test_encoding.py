from collections import Counter

import pytest

from skillmend.errors import InputError
from skillmend.gr1 import read_specification, synthesize, write_specification
from skillmend.suggestions import encode, read_task
from skillmend.symbols import Skill, Skills
from tests.suggestions import oracle

pytestmark = pytest.mark.filterwarnings("ignore::skillmend.errors.SkillmendWarning")

SLIPPERY = Skills(
    {"cup": ("down", "held")}, {"grasp": Skill(pre=(("down",),), outcomes=(("held",), ()))}
)


@pytest.mark.parametrize("fair", [False, True])
def test_both_encodings_and_the_export_agree_with_the_plain_meaning(fair, tmp_path):
    verdicts = Counter()
    for seed in range(40):
        path, skills = oracle.random_problem(seed, tmp_path)
        task, expected = read_task(path, skills), oracle.is_realizable(path, skills, fair)
        export = tmp_path / ("full.slugsin" if seed % 2 else "full.structuredslugs")
        write_specification(export, encode(task, skills, fair=fair, integers=False))
        assert synthesize(encode(task, skills, fair=fair)).realizable == expected
        assert synthesize(read_specification(export)).realizable == expected
        verdicts[expected] += 1
    assert min(verdicts[True], verdicts[False]) >= 4


def test_fairness_lets_a_skill_be_retried(task):
    lift = read_task(task("[ENV_INIT]\ndown\n[SYS_LIVENESS]\nheld"), SLIPPERY)
    assert not synthesize(encode(lift, SLIPPERY)).realizable
    assert synthesize(encode(lift, SLIPPERY, fair=True)).hollow is False
    assert synthesize(encode(lift, SLIPPERY, fair=True)).realizable


def test_a_precondition_binds_the_first_step(task):
    eager = read_task(task("[ENV_INIT]\nheld\n[SYS_INIT]\ngrasp"), SLIPPERY)
    assert not synthesize(encode(eager, SLIPPERY)).realizable


def test_a_signal_may_have_the_name_of_a_factor_and_a_symbol_may_have_a_hyphen(task):
    skills = Skills({"cup": ("cup-down", "cup-up")}, {"lift": Skill(((),), (("cup-up",),))})
    text = "[INPUT]\ncup\n[OUTPUT]\nskill\n[SYS_LIVENESS]\ncup->cup-up & skill"
    specification = encode(read_task(task(text), skills), skills)
    assert list(specification.variables) == ["cup", "cup_2", "skill_2", "skill"]
    assert synthesize(specification).realizable


def test_a_task_may_not_declare_a_symbol(task):
    with pytest.raises(InputError, match="'held' comes from the skills file"):
        read_task(task("[INPUT]\nheld"), SLIPPERY)
