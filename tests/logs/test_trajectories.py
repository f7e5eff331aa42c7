import re

import pytest

from skillmend.errors import InputError, SkillmendWarning
from skillmend.logs import read_logs

TEXT = """\
(:trajectory
(:state (clear a) (handempty) (= (fuel a) 1.5))
(:action (pick_up a))
(:state (holding a))
(:action (wait))
(:state (holding a))
)
"""


def test_every_step_is_a_success_even_if_nothing_changes(read):
    pick, wait = read(TEXT)
    assert (pick.action, pick.args, pick.line) == ("pick_up", ("a",), 3)
    assert (pick.before.facts, pick.before.values) == (
        {("clear", "a"), ("handempty",)},
        {("fuel", "a"): 1.5},
    )
    assert pick.after.holds(("clear", "a")) is False
    assert (wait.success, wait.before) == (True, wait.after)


@pytest.mark.parametrize(
    "text",
    [
        TEXT.upper(),
        TEXT.replace("\n", ""),
        TEXT.replace(" ", "\n  ").replace("(", "( "),
        TEXT.replace("(:action (pick_up a))", "(:action pick_up a) ; a (remark"),
        "; recorded by hand\n" + TEXT.replace("(handempty)", "(handempty) (not (holding a))"),
    ],
)
def test_layout_makes_no_difference(read, text):
    assert read(text) == read(TEXT)


def test_trajectories_in_one_file_stay_apart(read):
    assert read(TEXT * 2) == read(TEXT) * 2


def test_half_a_state_is_not_read_as_a_state(read):
    with pytest.warns(SkillmendWarning, match="cut short"):
        pick, wait = read(TEXT[:-8])
    assert (pick, wait.after) == (read(TEXT)[0], None)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(:action (wait))\n", "", "log:5: two states"),
        ("(:action (wait))", "(:acton (wait))", "log:5: .*did you mean ':action'"),
        ("(:action (wait))", "(:action (wait) (wait))", "log:5: expected an action"),
        ("1.5))", "1.5)", "log:2: this part lacks its closing"),
        ("1.5", "full", "log:2: 'full' is not a number"),
        ("(handempty)", "handempty", "log:2: expected a fact"),
        ("(wait))", "(wait)))", "log:6: .*:trajectory"),
    ],
)
def test_mistakes_name_their_line(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(TEXT.replace(old, new))


def test_public_trajectories(corpus):
    for path in sorted(corpus.glob("traces/*/traces/1_*")):
        parts = [re.findall(r"\(([^():]+)\)", line) for line in path.read_text().splitlines()]
        states, actions = (list(filter(None, parts))[start::2] for start in (0, 1))
        found = read_logs(path)
        assert [[" ".join((o.action, *o.args))] for o in found] == actions
        assert [set(map(" ".join, o.after.facts)) for o in found] == list(map(set, states[1:]))
