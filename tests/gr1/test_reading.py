import operator
from itertools import product

import pytest

from skillmend.errors import InputError, SkillmendWarning
from skillmend.gr1 import Variable, holds, parse_specification, read_specification
from skillmend.gr1.arithmetic import lowered
from skillmend.gr1.formulas import conjuncts

HEAD = "[INPUT]\na\nb\nx:2...5\n[OUTPUT]\nc\ny:0...6\n"  # Seven lines.
STATES = [dict(zip("abcxy", v, strict=True)) for v in product(*[(0, 1)] * 3, (2, 3, 5), (0, 4))]


def formula(line):
    return parse_specification(f"{HEAD}[SYS_TRANS]\n{line}").sys_trans[0].formula


@pytest.mark.parametrize(
    ("line", "meaning"),
    [
        ("a | b & c", "a or (b and c)"),
        ("!a & b", "not a and b"),
        ("~a \\/ b /\\ c || a && b", "not a or (b and c) or (a and b)"),
        ("a -> b -> c", "(a <= b) <= c"),
        ("a --> b <--> c", "(a <= b) == c"),
        ("a <-> b -> c", "a == (b <= c)"),
        ("a | b ^ c", "(a or b) != c"),
        ("X a & b", "A and b"),
        ("next(a & b) | ()c", "(A and B) or C"),
        ("X(x) = y", "X == y"),
        ("X(x + 1 > y) & a", "X + 1 > Y and a"),
        ("!x = 3", "x != 3"),
        ("(x + y) + 1 >= x' + x'", "x + y + 1 >= 2 * X"),
        ("TRUE & !FALSE & a'  # A comment.", "A"),
        ("x = 3#A comment.", "x == 3"),
        ("| ! a & b' 1", "not a or B"),
        ("! ! a", "a"),
        ("! a | b", "not a or b"),
        ("$ 3 ^ a b & ? 0 c | ? 1 ! ? 0", "(a != b and c) or a == b"),
        ("& $ 2 a $ 2 b ! ? 0 $ 2 c ? 0", "not b and c"),
        ("& x@0.2.5 ! x@1'", "x in (3, 5) and X < 4"),
    ],
)
def test_a_line_means_what_it_should(line, meaning):
    parsed = formula(line)
    for now, following in product(STATES, STATES[::5]):
        names = now | {name.upper(): value for name, value in following.items()}
        assert holds(parsed, now, following) == bool(eval(meaning, names))


@pytest.mark.parametrize("relation", ["eq", "ne", "lt", "le", "gt", "ge"])
def test_a_comparison_in_bits_agrees_with_python(relation):
    sign = {"eq": "=", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}[relation]
    variables = parse_specification(HEAD).variables
    for constant in (0, 1, 9):
        bits = lowered(formula(f"x + x + y {sign} y' + {constant}")[0], variables)
        for x, y, following in product(range(2, 6), range(7), range(7)):
            expected = getattr(operator, relation)(2 * x + y, following + constant)
            assert holds(bits, {"x": x, "y": y}, {"y": following}) == expected


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("[SYS_TRANS]\naa", "'aa' is not declared; did you mean 'a'"),
        ("[ENV_TRANS]\na' -> c'", r"\[ENV_TRANS\] cannot use the primed output c'"),
        ("[ENV_TRANS]\nX(y = 1)", "primed output y'"),
        ("[ENV_INIT]\nc", "cannot use the output c"),
        ("[SYS_INIT]\na'", "primed variable a'"),
        ("[SYS_TRANS]\nx' = 6", r"6 is out of range for x:2\.\.\.5"),
        ("[SYS_TRANS]\n1 = x", "1 is out of range"),
        ("[SYS_TRANS]\na''", "primed twice"),
        ("[SYS_TRANS]\nX a'", "primed twice"),
        ("[SYS_TRANS]\nX X a", "inside another"),
        ("[SYS_TRANS]\nx", "'x' is an integer"),
        ("[SYS_TRANS]\na = b", "use <-> for Booleans"),
        ("[SYS_TRANS]\nx' = x - 1", "no subtraction"),
        ("[SYS_TRANS]\nx' = x-1", "no subtraction"),
        ("[SYS_TRANS]\n[]<> a", "only temporal operator"),
        ("[SYS_TRANS]\n(a & b", "never closed"),
        ("[SYS_TRANS]\na & b)", "has no '\\('"),
        ("[SYS_TRANS]\na &", "the line ends"),
        ("[SYS_TRANS]\na b", "expected an operator"),
        ("[SYS_TRANS]\n& a", "ends before '&'"),
        ("[SYS_TRANS]\n& a b c", "complete before 'c'"),
        ("[SYS_TRANS]\n$ 2 a ? 1", "no buffer holds"),
        ("[SYS_TRANS]\n$ a", "whole number"),
        ("[SYS_TRANS]\n" + "(" * 201 + "a" + ")" * 201, "--max-nesting"),
        ("\n[SYS_TRNS]", r"did you mean '\[SYS_TRANS\]'"),
        ("[INPUT]\nc", "declared twice"),
        ("[OUTPUT]\nz:5...2", "is empty"),
        ("[OUTPUT]\nz:0..2", "not a declaration"),
    ],
)
def test_an_error_gives_the_line_and_the_cause(lines, cause):
    with pytest.raises(InputError, match=cause) as raised:
        parse_specification(HEAD + lines, "f.structuredslugs")
    assert raised.value.line == (6 if cause == "declared twice" else 9)


def test_a_comparison_that_cannot_vary_is_a_warning():
    with pytest.warns(SkillmendWarning, match="9 is out of range"):
        formula("x != 9")


@pytest.mark.parametrize("text", ["", "# Nothing.", '{"factors": {}}'])
def test_another_kind_of_file_is_refused(text):
    with pytest.raises(InputError, match=r"such as \[INPUT\]"):
        parse_specification(text)


def test_a_prefix_line_may_be_as_deep_as_it_likes():
    text = "[INPUT]\na\n[SYS_INIT]\n" + "& a " * 20_000 + "! " * 20_001 + "0"
    (line,) = parse_specification(text, structured=False).sys_init
    assert holds(line.formula, {"a": True}, {})
    assert len(list(conjuncts(line.formula))) == 20_001


def test_bits_become_an_integer_that_their_name_does_not_bound():
    text = "[INPUT]\nx@0.3.5\nx@1\nz@0.0.7\n[ENV_INIT]\n& x@0.3.5 x@1"
    specification = parse_specification(text, structured=False)
    assert specification.inputs == (
        Variable("x", (3, 6), bits=("x@0.3.5", "x@1")),
        Variable("z@0.0.7"),
    )
    assert [x for x in range(3, 7) if holds(specification.env_init[0].formula, {"x": x}, {})] == [6]


def test_a_file_as_windows_saves_it_reads_the_same(tmp_path):
    text = HEAD + "[SYS_TRANS]\n# Déjà vu.\na -> c'\n"
    path = tmp_path / "task.structuredslugs"
    path.write_bytes(text.replace("\n", " \r\n").replace("INPUT", "Input").encode("utf-16"))
    assert read_specification(path) == parse_specification(text)


def test_hard_sections_are_plain_ones_and_repair_sections_bind_no_player():
    declared = "[INPUT]\na\n[OUTPUT]\nb\n"
    plain = parse_specification(f"{declared}[ENV_TRANS]\na'\n[SYS_TRANS]\nb'")
    text = (
        "[ENV_TRANS_HARD]\na'\n[SYS_TRANS_HARD]\nb'\n[CHANGE_CONS]\n!a'\n[NOT_ALLOWED_REPAIR]\n!b"
    )
    read = parse_specification(declared + text)
    assert list(read.sections()) == list(plain.sections())
    assert [line.text for line in read.change_cons + read.not_allowed_repair] == ["!a'", "!b"]
