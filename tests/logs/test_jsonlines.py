import gzip
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from skillmend.errors import InputError, SkillmendWarning
from skillmend.geometry import Pose
from skillmend.logs import LogWriter, read_logs, state_from_dict, state_to_dict
from skillmend.state import Observation, State

SAMPLE = Path(__file__).parents[1] / "formats" / "log-1.jsonl"
RECORD = {
    "action": "pick",
    "args": ["cup", "hand"],
    "success": False,
    "before": {"poses": {"cup": [1, 0, 0, 0, 0, 0]}, "facts": ["empty hand"], "values": {"v": 2}},
}
LINE = json.dumps(RECORD) + "\n"


def test_the_first_format_reads_and_is_what_we_write(tmp_path):
    path = shutil.copy(SAMPLE, tmp_path)
    empty = frozenset({("empty", "hand")})
    before = State(
        poses={"cup": Pose(0.5, 0, 0.8), "hand": Pose(0.5, 0.2, 0.8)},
        sizes={"cup": (0.08, 0.08, 0.1)},
        joints={"Elbow": 0.5},
        facts=empty,
        complete=True,
        values={("mass", "cup"): 0.3},
        symbols={("type", "cup"): "l"},
        images={"head": tmp_path / "images" / "1.png"},
        unoriented=frozenset({"cup"}),
    )
    after = State(facts=empty, false_facts=frozenset({("holding", "hand", "cup")}))
    seen = Observation("pick", ("cup", "hand"), before, after, False, frozenset({"pick", "wait"}))
    assert read_logs(path) == [seen]
    with LogWriter(tmp_path / "again.jsonl") as log:
        log.write(seen)
        assert (tmp_path / "again.jsonl").read_text() == SAMPLE.read_text()  # Before it is closed.


def test_no_facts_are_unknown_and_an_empty_list_is_false():
    assert state_from_dict({}).holds(("p",)) is None
    assert state_from_dict({"facts": []}).holds(("p",)) is False
    assert state_to_dict(State(complete=True)) == {"facts": []}


def test_a_state_from_a_controller_may_hold_numpy_values():
    values = {"v": np.float32(0.5), "on": np.True_}
    state = state_from_dict({"poses": {"cup": np.arange(3)}, "values": values})
    assert (state.poses, state.values) == ({"cup": Pose(0, 1, 2)}, {("v",): 0.5})
    assert state.facts == {("on",)}


VARIANTS = {
    "upper case": LINE.upper().replace("FALSE", "false"),
    "pddl facts": LINE.replace('"empty hand"', '"(empty  hand)"'),
    "facts as lists": LINE.replace('"empty hand"', '["empty", "hand"]'),
    "args as text": LINE.replace('["cup", "hand"]', '"cup hand"'),
    "args in the action": LINE.replace('"pick", "args": ["cup", "hand"]', '"(pick cup hand)"'),
    "success as a number": LINE.replace("false", "0"),
    "numbers as text": LINE.replace("2", '"2"').replace("[1,", '["1.0",'),
    "unknown keys": json.dumps({"at": "12:30", "format": "x", "more": [{"a": 1}], **RECORD}),
    "nulls": json.dumps({**RECORD, "after": None, "applicable": None}),
    "an array": json.dumps([RECORD], indent=2),
    "a fenced array": f"```json\n{json.dumps([RECORD], indent=2)}\n```\n",
    "remarks": f'# a log\n\n{{"format": "skillmend-log/1"}}\n{LINE}\n\0\0\0',
    "utf-16": LINE.encode("utf-16"),
    "gzip": gzip.compress(LINE.encode()),
}


@pytest.mark.parametrize("content", VARIANTS.values(), ids=VARIANTS)
def test_a_log_reads_the_same_however_it_was_written(read, content):
    assert read(content) == read(LINE)


def test_a_log_may_come_through_a_pipe(read):
    source, sink = os.pipe()
    os.write(sink, LINE.encode() * 3)
    os.close(sink)
    assert read_logs(f"/dev/fd/{source}") == read(LINE) * 3
    os.close(source)


def test_applicable_actions_keep_their_arguments(read):
    (seen,) = read(json.dumps({**RECORD, "applicable": ["Wait", "(move a b)"]}))
    assert seen.applicable == {"wait", "move", "move a b"}


def test_nan_is_unknown_and_its_line_is_given(read):
    with pytest.warns(SkillmendWarning, match="log:2: missing or NaN values of 'cup', 'v'"):
        _, seen = read(LINE + LINE.replace("2", "NaN").replace("[1,", "[null,"))
    assert (seen.before.poses, seen.before.values) == ({}, {})


def test_success_and_ignore_apply_to_keys(read):
    (seen,) = read(json.dumps({**RECORD, "result": "held"}), success="result=held", ignore=["v"])
    assert (seen.success, seen.before.values) == (True, {})


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (LINE[:40] + "\n", "ends within an observation"),
        (LINE.replace("false", "False"), "not valid JSON"),
        (LINE.replace('"v": 2', '"v": 2, "v": 3'), "given twice"),
        (LINE.replace('"v": 2', '"v": 2, "V": 3'), "the same name"),
        (LINE.replace("[1, 0,", "["), "the pose of 'cup': a pose has 3, 6 or 7"),
        (LINE.replace("[1,", "[true,"), "'cup' should be a number"),
        (LINE.replace("2", '"1,5"'), "'v' should be a number"),
        (LINE.replace("2", "9" * 400), "'v' should be a number"),
        (LINE.replace('["empty hand"]', '"empty hand"'), "facts should be a list"),
        (LINE.replace("false", '"perhaps"'), "not true or false"),
        ("[1]\n", "an observation should be an object"),
        ('{"format": "skillmend-log/2"}\n', "skillmend-log/2, is newer"),
        ('{"a": ' + "[" * 300 + "]" * 300 + "}\n", "--max-nesting"),
    ],
)
def test_mistakes_name_their_line(read, line, message):
    with pytest.raises(InputError, match=message) as caught:
        read(LINE + line + LINE)
    assert caught.value.line == 2


@pytest.mark.filterwarnings("ignore::skillmend.errors.SkillmendWarning")
@pytest.mark.parametrize("name", ["log.jsonl", "log.jsonl.gz"])
def test_a_crash_at_any_byte_loses_one_line_and_the_log_continues(tmp_path, name):
    path = tmp_path / name
    steps = [Observation("go", ("é}",), State(values={("n",): i}), success=True) for i in range(3)]
    with LogWriter(path) as log:
        log.write(steps[0])
        first = path.stat().st_size
        log.write(steps[1])
    data = path.read_bytes()
    for size in range(0, len(data) + 1, 3):
        path.write_bytes(data[:size])
        kept = read_logs(path)
        assert kept == steps[: len(kept)]
        assert len(kept) >= (size >= first)
        with LogWriter(path, append=True) as log:
            log.write(steps[2])
        assert read_logs(path) == [*kept, steps[2]]


def test_a_cut_last_line_is_reported(read):
    with pytest.warns(SkillmendWarning, match="log:2: the last line is cut short"):
        assert len(read(LINE + LINE[:-9])) == 1


def test_only_json_lines_can_be_continued(tmp_path):
    (path := tmp_path / "log.csv").write_text("a,success\n1,1")
    with pytest.raises(InputError, match="only a log in JSON Lines"):
        LogWriter(path, append=True)
    assert path.read_text() == "a,success\n1,1"


def test_an_inferred_outcome_is_not_written_as_recorded(tmp_path):
    with LogWriter(path := tmp_path / "log.jsonl") as log:
        log.write(Observation("go", (), State(), State(), False, inferred=True))
    assert "success" not in json.loads(path.read_text())


def test_a_log_with_no_observation_reads_as_none(read):
    assert read("") == read("\n\n") == read("load,success\n") == []
