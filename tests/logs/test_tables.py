import csv
import gzip

import numpy as np
import pytest

from skillmend.errors import InputError, SkillmendWarning
from skillmend.geometry import Pose
from skillmend.logs import read_logs

TABLE = """\
action,args,cup.x,cup.y,cup.z,Torque [Nm],Type,empty hand,mass ?o,success
pick,cup hand,0.5,-0.25,0.8,1042.5,Léger,true,1.125,true
place,cup table,0.45,0.125,0.8,-46.3,M,false,2.375,false
"""


def test_columns_become_poses_values_facts_and_symbols(read):
    first, second = read(TABLE)
    assert (first.action, first.args, first.success, first.line) == (
        "pick",
        ("cup", "hand"),
        True,
        2,
    )
    assert (first.before.poses, first.before.unoriented) == (
        {"cup": Pose(0.5, -0.25, 0.8)},
        {"cup"},
    )
    assert first.before.values == {("torque-nm",): 1042.5, ("mass", "?o"): 1.125}
    assert [o.before.holds(("type-leger",)) for o in (first, second)] == [True, False]
    assert [o.before.holds(("empty", "hand")) for o in (first, second)] == [True, False]
    assert first.before.holds(("clean", "cup")) is None
    assert first.after is None


def european(text):
    header, _, body = text.replace(",", ";").partition("\n")
    return f"{header}\n{body.replace('.', ',')}"


VARIANTS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "carriage returns": lambda text: text.replace("\n", "\r"),
    "no last line feed": str.rstrip,
    "upper case": str.upper,
    "padding": lambda text: text.replace(",", " , "),
    "quotes": lambda text: "\n".join(f'"{row}"' for row in text.replace(",", '","').splitlines()),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": european,
    "european thousands": lambda text: european(text).replace("1042,5", "1.042,5"),
    "thousands": lambda text: text.replace("1042.5", '"1,042.5"'),
    "typeset minus": lambda text: text.replace("-", "−"),
    "title": lambda text: "Trials of May, by success,,,\n\n" + text,
    "separator line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "commented header": lambda text: "# made by hand\n# " + text,
    "blank rows": lambda text: text.replace("\n", "\n,,,\n\n"),
    "trailing delimiters": lambda text: text.replace("\n", ",\n"),
    "other truths": lambda text: text.replace("true", "Yes").replace("false", "No"),
}


@pytest.mark.parametrize("change", VARIANTS.values(), ids=VARIANTS)
def test_a_table_reads_the_same_however_it_was_saved(read, change):
    assert read(change(TABLE)) == read(TABLE)


def test_joined_tables(read):
    assert read(TABLE.encode("utf-8-sig") * 2) == read(TABLE) * 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TABLE.encode("cp1252"), "log:2: not UTF-8"),
        (TABLE + "pick,cup hand,0.", "log:4: the last line is cut short"),
        (TABLE + "pick,cup hand,0,0,0,1,M,true,1,fal", "log:4: the last line is cut short"),
        (TABLE + "Total,,0.95,,,,,,,\n", "log:4: a remark or a total"),
        (TABLE + "pick,cup hand,0,0,0,1,M,true,1,\n", "log:4: neither success nor"),
        (TABLE.replace("\n", ",2024-03-01\n").replace("ss,2024-03-01", "ss,day"), "dates"),
    ],
)
def test_what_is_guessed_or_left_out_is_reported(read, content, message):
    with pytest.warns(SkillmendWarning, match=message):
        assert read(content) == read(TABLE)


def test_one_stray_byte_spoils_nothing_else(read):
    with pytest.warns(SkillmendWarning, match="log:3"):
        found = read(TABLE.encode().replace(b",M,", b",\xe9,"))
    assert [o.before.symbols["type",] for o in found] == ["leger", "e"]


@pytest.mark.parametrize("gap", ["", "NaN", "n/a", "#DIV/0!", "inf", "-", "None"])
def test_a_missing_cell_is_unknown_and_its_line_is_given(read, gap):
    with pytest.warns(SkillmendWarning, match=r"'cup.x', 'load' are left unknown \(lines 2, 3\)"):
        first, second = read(f"cup.x,cup.y,cup.z,load,success\n{gap},0,0,1,1\n2,0,0,{gap},0\n")
    assert (first.before.poses, first.before.values) == ({}, {("load",): 1})
    assert (second.before.poses, second.before.values) == ({"cup": Pose(2)}, {})


def test_a_gap_among_truths_leaves_them_truths(read):
    with pytest.warns(SkillmendWarning, match="log:3: missing"):
        found = read("wet,success\nTrue,1\nNone,1\nFalse,1\n")
    assert [o.before.holds(("wet",)) for o in found] == [True, None, False]


def test_orientations_units_and_the_state_after(read):
    header = "?o.x,?o.y,?o.z,?o.qx,?o.qy,?o.qz,?o.qw,after.?o.x [mm],after.?o.y,after.?o.z,"
    header += "after.?o.roll,after.?o.pitch,after.?o.yaw [deg]\n"
    still, turned = read(header + "1,0,0,0,0,0,1,1000,0,0,0,0,0\n1,0,0,0,0,0,1,1000,0,0,0,0,90\n")
    assert (still.action, still.success, turned.success) == ("", False, True)
    assert turned.after.poses["?o"] == pytest.approx(Pose.from_rpy(1, 0, 0, yaw=np.pi / 2))
    assert not turned.after.unoriented


def test_a_planar_pose_and_a_lone_coordinate(read):
    with pytest.warns(SkillmendWarning, match="no column base.z, base.roll, base.pitch"):
        (seen,) = read("base.x,base.y,base.yaw,force.z,success\n1,2,0.5,9,1\n")
    assert seen.before.poses["base"] == pytest.approx(Pose.from_rpy(1, 2, 0, yaw=0.5))
    assert seen.before.values == {("force-z",): 9}


@pytest.mark.parametrize(
    ("cells", "option", "expected"),
    [
        (["True", "False"], "Grip Lost=false", [False, True]),
        (["1.0", "0.0"], "grip lost=False", [False, True]),
        (["3", "2.50"], "grip lost=2.5", [False, True]),
        (["No Failure", "success"], "grip-lost=no failure", [True, False]),
        (["ok", "failed"], "grip lost", [True, False]),
    ],
)
def test_success_may_be_any_column_and_value(read, cells, option, expected):
    found = read(
        "load,id,Grip Lost\n1,1,{}\n2,2,{}\n".format(*cells), success=option, ignore=["ID"]
    )
    assert [o.success for o in found] == expected
    assert found[0].before.values == {("load",): 1}


def test_the_value_of_success_need_not_occur(read):
    with pytest.warns(SkillmendWarning, match="no attempt succeeded"):
        assert not read("load,result\n1,slip\n", success="result=held")[0].success


def test_names_that_pddl_would_refuse(read):
    (seen,) = read("θ (°),3D gap,Current_J0,grade,code,success\n1,2,3,A+,1_a,1\n")
    assert [key[0] for key in seen.before.values] == ["theta", "n3d-gap", "current_j0"]
    assert seen.before.symbols == {("grade",): "a-plus", ("code",): "1_a"}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,sucess\n1,1\n", {}, "log:1: there is no column 'success'.*did you mean 'sucess'"),
        ("a,lost\n1,1\n", {"success": "lots"}, "did you mean 'lost'"),
        ("load,success\n1,1\n", {"ignore": ["laod"]}, "--ignore.*did you mean 'load'"),
        ("a,success\n1,1\n1,maybe\n", {}, "log:3: success is 'maybe'"),
        ("a,success\n1.5,1\n2.5,1\n3..5,1\n", {}, "log:4: '3..5' under 'a' is not a number"),
        ("a,success\n" + "true,1\n" * 10 + "ture,1\n", {}, "log:12: 'ture'"),
        ('a,success\n"1,234",1\n', {}, "log:2: '1,234'.*decimal or a whole number"),
        ("a;success\n1,5;1\n2,5;1\n1.5;1\n", {}, "log:4: .*another decimal mark"),
        ("a,success\n1,5,1\n", {}, "log:2: this row has 3 cells"),
        ('a,b,success\n1,"x,1\n2,y,1\n', {}, "log:2: a quotation mark"),
        ("Load [N],load n,success\n1,1,1\n", {}, "have one name"),
        ("a.x,a.y,a.z,a.qw,success\n0,0,0,1,1\n", {}, "lacks a.qx"),
        ("a.x,a.y,a.z,a.qx,a.qy,a.qz,a.qw,success\n0,0,0,0,0,0,0,1\n", {}, "log:2: .*length 1"),
        ("hello\nworld\n", {}, "this is not a log"),
        ("; a domain\n(define (domain d))", {}, "this is a PDDL file"),
    ],
)
def test_mistakes_name_their_line_and_cause(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_a_long_table_keeps_every_bit(read):
    table = np.random.default_rng(0).normal(size=(4500, 2)) * [1e-9, 1e12]
    counts = []
    text = "a,b,success\n" + "".join(f"{a!r},{b!r},1\n" for a, b in table.tolist())
    found = read(text, progress=lambda done, _: counts.append(done))
    assert [list(o.before.values.values()) for o in found] == table.tolist()
    assert (counts, found[-1].line) == ([2000, 4000], 4501)


def test_a_real_table_with_gaps(corpus):
    path = corpus / "tables" / "ur3_cobotops.csv"
    with pytest.warns(SkillmendWarning) as caught:
        found = read_logs(path, success="grip_lost=False")
    assert len(caught) == 2
    for seen, row in zip(found, csv.DictReader(path.read_text().splitlines()), strict=True):
        assert seen.success == (row.pop("grip_lost") == "False")
        del row["Timestamp"]
        assert seen.before.values == {(k.lower(),): float(v) for k, v in row.items() if v}
