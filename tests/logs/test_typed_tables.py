"""Flat JSON Lines, spreadsheets, Parquet and data frames give what the same CSV gives."""

import io
import json

import numpy as np
import pyarrow as pa
import pytest
import xlsxwriter
from pyarrow import parquet

from skillmend.errors import InputError, SkillmendWarning
from skillmend.files import Limits, limited_to
from skillmend.geometry import Pose
from skillmend.logs import read_logs

CSV = """action,args,Mass [kg],cup.x,cup.y,cup.z,dry cup,Grip,offset,success
pick,cup hand,1.234,1,2,3,true,soft,"[0.1, 0.2]",true
pick,cup hand,0.1,4,5,6,false,hard,"[0.3, 0.4]",false
"""
TITLES = CSV.splitlines()[0].split(",")
ROWS = [
    ["pick", ["cup", "hand"], 1.234, 1, 2, 3, True, "soft", [0.1, 0.2], True],
    ["pick", ["cup", "hand"], 0.1, 4, 5, 6, False, "hard", [0.3, 0.4], False],
]
RECORDS = [dict(zip(TITLES, row, strict=True)) for row in ROWS]


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def workbook(**sheets):
    """An xlsx file whose cells start in column B."""
    with xlsxwriter.Workbook(data := io.BytesIO(), {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 1, [str(c) if isinstance(c, list) else c for c in row])
    return data.getvalue()


def test_flat_json_lines_are_rows(read):
    expected = read(CSV)
    assert expected[0].before.values == {
        ("mass-kg",): 1.234,
        ("offset-x",): 0.1,
        ("offset-y",): 0.2,
    }
    assert read(lines(RECORDS)) == read(json.dumps(RECORDS)) == expected
    for place in (lambda x, y, z: {"x": x, "y": y, "z": z}, lambda *xyz: xyz):
        nested = [
            {k: v for k, v in record.items() if "cup." not in k} | {"cup": place(*row[3:6])}
            for record, row in zip(RECORDS, ROWS, strict=True)
        ]
        assert read(lines(nested)) == expected


def test_flat_lines_mix_with_others_and_lose_no_key(read):
    seen = read(
        lines(
            [
                {"success": True, "before": {"values": {"mass": 1}}, "note": 5},
                {"mass": 2, "success": True, "applicable": ["move a b"]},
                {"mass": 3, "facts": ["dry"], "success": True},
            ]
        )
    )
    assert [(o.line, o.before.values) for o in seen] == [(n, {("mass",): n}) for n in (1, 2, 3)]
    assert (seen[1].applicable, seen[2].before.facts) == ({"move", "move a b"}, {("dry",)})
    (seen,) = read(lines([{"before": {"mass": 4}, "after": {"mass": 9}, "success": True}]))
    assert (seen.before.values, seen.after.values) == ({("mass",): 4}, {("mass",): 9})
    with pytest.warns(SkillmendWarning, match="log:1: a state has no part 'mass'"):
        read(lines([{"before": {"facts": [], "mass": 4}, "success": True}]))


def test_a_spreadsheet_with_a_title_and_other_sheets(read):
    rows = [["Trials, May"], [], TITLES, *ROWS]
    assert read(workbook(about=[["Rig", "B"]], log=rows)) == read(CSV)
    with pytest.warns(SkillmendWarning) as caught:
        seen = read(workbook(may=[*rows, ["Average", "", 0.667]], june=rows))
    assert [o.line for o in seen] == [4, 5]
    assert "'june'" in str(caught[0].message) and "log:6: a remark" in str(caught[1].message)
    with limited_to(Limits(log_size=0.001)), pytest.raises(InputError, match="--max-log-size"):
        read(workbook(log=rows))
    with pytest.raises(InputError, match="spreadsheet cannot be read"):
        read(workbook(log=rows)[:300])


def test_parquet_and_a_data_frame(read):
    table = pa.Table.from_pylist(RECORDS)
    table = table.set_column(2, TITLES[2], table[2].cast(pa.float32()))
    parquet.write_table(table, data := io.BytesIO())
    assert read(data.getvalue()) == read_logs(table) == read(CSV)
    with pytest.raises(InputError, match="Parquet file cannot be read"):
        read(data.getvalue()[:-20])
    whole = [{"success": True, "before": {"poses": {name: [1.0, 2, 3]}}} for name in "ab"]
    assert read_logs(pa.Table.from_pylist(whole)) == read(lines(whole))


@pytest.mark.parametrize(
    "cell",
    [
        "[1.5, 2, -3e-1]",
        "(1.5,2,-0.3)",
        "[ 1.5  2.\n -0.3]",
        "array([1.5, 2. , -0.3], dtype=float32)",
        "[np.float64(1.5), np.float64(2.0), np.float64(-0.3)]",
        "[1,5; 2; -0,3]",
        "1.5, 2, -0.3",
        "['1.5', '2', '-0.3']",
    ],
)
def test_a_list_is_a_position_if_its_title_is_an_object_and_otherwise_values(read, cell):
    (seen,) = read(f'args,cup_position [cm],force,success\ncup,"{cell}","{cell}",1\n')
    assert seen.before.poses == {"cup": pytest.approx(Pose(0.015, 0.02, -0.003))}
    assert seen.before.values == {("force-x",): 1.5, ("force-y",): 2, ("force-z",): -0.3}


def test_lists_that_cannot_be_read_are_reported(read):
    with pytest.warns(SkillmendWarning, match="holds lists of 1 to 2 numbers"):
        read('a,success\n[1],1\n"[1, 2]",0\n')
    with pytest.raises(InputError, match=r"log:22: '\[1; x\]' under 'a' is not a list"):
        read("a,success\n" + "".join(f"[1 {n}],1\n" for n in range(20)) + "[1; x],0\n")


def test_coordinates_of_no_object_are_values_and_one_pose(read):
    (seen,) = read("X [mm],y,z,roll,pitch,yaw,success\n100,2,3,0,0,1,1\n")
    assert seen.before.poses == {
        "pose": pytest.approx(Pose.from_rpy(0.1, 2, 3, yaw=1)),
        "origin": Pose(),
    }
    assert (seen.before.values["x-mm",], seen.before.values["yaw",]) == (100, 1)
    (seen,) = read("x,y,z,roll,pitch,yaw,success\n1,2,3,0,0,90,1\n")
    assert seen.before.unoriented == {"pose"}


def test_a_long_table_is_split_as_its_rows_are_one_by_one(read):
    rng = np.random.default_rng(0)
    rows = [f"{n},{rng.random()},{n % 2}\n" for n in range(2500)]
    rows[499], rows[1200], rows[1900] = '"499\n",0.5,1\n', "n,mass,success\n", " ,,\n"
    seen = read("n,mass,success\n" + "".join(rows))
    kept = [n for n in range(2500) if n not in (1200, 1900)]
    assert [(o.before.values["n",], o.line) for o in seen] == [(n, n + 2 + (n > 499)) for n in kept]


def test_the_other_dialect_of_trajectories(read):
    usual = "(:trajectory (:state (at a)) (:action (go a b)) (:state (at b)))"
    other = "(trajectory\n(:objects a b - room)\n(:init (at a))\n"
    other += "(operator: (go a b))\n(:state (at b))\n)"
    assert read(other) == read(usual)


def test_numbers_with_one_unit_are_numbers_and_a_few_codes_are_not(read):
    text = "mass,cup.x,cup.y,cup.z,hand,success\n0.49 kg,1.5mm,0,0,2f,1\n2 kg,3mm,0,0,3f,0\n"
    with pytest.warns(SkillmendWarning, match="is read as numbers of (kg|mm)"):
        first, _ = read(text)
    assert (first.before.values, first.before.symbols) == ({("mass",): 0.49}, {("hand",): "2f"})
    assert first.before.poses["cup"].x == pytest.approx(0.0015)
    with pytest.warns(SkillmendWarning, match="mixes g and kg"):
        assert not read("mass,success\n0.49 kg,1\n200 g,0\n")[0].before.values


@pytest.mark.parametrize("outcome_row", [1, 2])
def test_a_header_of_two_rows(read, outcome_row):
    with xlsxwriter.Workbook(data := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:D1", "Trials")
        sheet.merge_range("A2:C2", "cup")
        sheet.write_row("A3", "xyz")
        sheet.write(outcome_row, 3, "success")
        sheet.write_row("A4", [1, 2, 3, True])
    assert read(data.getvalue()) == read("cup.x,cup.y,cup.z,success\n1,2,3,true\n")


def test_a_frame_of_flattened_states_and_durations(read):
    flat = {"before.poses.cup": [[1, 2, 3]], "before.facts": [["dry cup"]], "success": [True]}
    whole = {"before": {"poses": {"cup": [1, 2, 3]}, "facts": ["dry cup"]}, "success": True}
    assert read_logs(pa.table(flat)) == read(lines([whole]))
    timed = pa.table({"wait": pa.array([1500], pa.duration("ms")), "success": [True]})
    assert read_logs(timed)[0].before.values == {("wait",): 1.5}


def test_the_pose_of_bare_coordinates_plays_no_part_in_an_outcome(read):
    rng = np.random.default_rng(0)
    pixels = rng.uniform(0, 600, (200, 3))
    moved = np.arange(200) % 2 == 0
    later = pixels + rng.normal(0, 0.04, pixels.shape) + 50 * moved[:, None]
    rows = "".join(",".join(map(str, row)) + "\n" for row in np.hstack([pixels, later]))
    assert [o.success for o in read("x,y,z,after.x,after.y,after.z\n" + rows)] == list(moved)
