import random

import pytest

from skillmend.errors import InputError
from skillmend.gr1 import (
    format_specification,
    holds,
    parse_specification,
    read_specification,
    synthesize,
    write_specification,
)
from tests.gr1 import explicit

pytestmark = pytest.mark.filterwarnings("ignore::skillmend.errors.SkillmendWarning")


def assert_same_lines(original, copy, rng, steps):
    """The copy may have further lines at the end of a section, for the bounds of integers."""
    for _ in range(steps):
        now, following = (
            {name: rng.choice(v.values) for name, v in original.variables.items()} for _ in range(2)
        )
        for (_, lines), (_, copies) in zip(original.sections(), copy.sections(), strict=True):
            truths = [holds(line.formula, now, following) for line in lines]
            truths += [True] * (len(copies) - len(lines))
            assert [holds(line.formula, now, following) for line in copies] == truths


@pytest.mark.parametrize("suffix", [".structuredslugs", ".slugsin"])
def test_random_games_keep_their_meaning(suffix, tmp_path):
    path = tmp_path / f"game{suffix}"
    for seed in range(60):
        original = parse_specification(explicit.random_game(seed)[0])
        write_specification(path, original)
        copy = read_specification(path)
        assert_same_lines(original, copy, random.Random(seed), 20)
        assert synthesize(copy).realizable == synthesize(original).realizable


@pytest.mark.parametrize("structured", [True, False])
def test_public_files_keep_their_meaning(corpus, structured):
    paths = [p for p in sorted((corpus / "gr1").glob("*slugs*")) if p.stat().st_size < 30_000]
    assert len(paths) > 50
    for path in paths:
        original = read_specification(path)
        text = format_specification(original, structured=structured)
        copy = parse_specification(text, structured=structured)
        assert_same_lines(original, copy, random.Random(0), 2)


def test_a_buffer_is_not_expanded():
    doubling = "$ 41 a " + " ".join(f"^ ? {i} ? {i}" for i in range(40))
    specification = parse_specification(f"[INPUT]\na\n[ENV_INIT]\n{doubling}")
    assert len(format_specification(specification)) < 2 * len(doubling)


def test_an_unknown_extension_is_refused(tmp_path):
    with pytest.raises(InputError, match="must end in"):
        write_specification(tmp_path / "game.txt", parse_specification("[INPUT]"))
