import json
from pathlib import Path

import pytest

from skillmend.errors import InputError
from skillmend.gr1 import parse_specification, read_machine, synthesize, write_machine
from tests.gr1 import explicit

FORMATS = Path(__file__).parents[1] / "formats"
FOLLOWER = "[INPUT]\na\n[OUTPUT]\nx:3...5\n[SYS_TRANS]\na' <-> x' = 5\n"
"""The specification of the stored samples."""


@pytest.mark.parametrize("extra", ["", "a' -> x' = 4"])
def test_the_decoded_layout_reads_back_whole(extra, tmp_path):
    result = synthesize(parse_specification(FOLLOWER + extra))
    machine = result.counter_strategy() if extra else result.strategy().machine()
    write_machine(tmp_path / "m.json", machine, "decoded")
    assert read_machine(tmp_path / "m.json") == machine


def test_slugs_layout_has_bits_offset_by_the_lower_bound(tmp_path):
    write_machine(
        tmp_path / "m.json", synthesize(parse_specification(FOLLOWER)).strategy().machine()
    )
    document = json.loads((tmp_path / "m.json").read_text())
    assert (document["version"], document["slugs"]) == (0, "0.0.1")
    assert document["variables"] == ["a", "x@0.3.5", "x@1"]
    assert document["nodes"]["0"] == {"rank": 0, "state": [0, 0, 0], "trans": [0, 2]}
    assert document["nodes"]["2"]["state"] == [1, 0, 1]


def test_names_stay_text_in_dot(tmp_path):
    specification = parse_specification('[INPUT]\na"];\\', structured=False)
    write_machine(tmp_path / "m.dot", synthesize(specification).strategy().machine())
    assert '1 [label="a\\"];\\\\\\nrank 0", peripheries=2];' in (tmp_path / "m.dot").read_text()


def test_the_stored_samples_still_read():
    decoded = read_machine(FORMATS / "strategy-1-decoded.json")
    explicit.check_strategy(explicit.rules_of(parse_specification(FOLLOWER)), decoded)
    bits = read_machine(FORMATS / "strategy-1-slugs.json")
    assert bits.successors == decoded.successors
    assert bits.positions[2].state == {"a": True, "x@0.3.5": False, "x@1": True}


def test_another_document_is_refused(tmp_path):
    (tmp_path / "m.json").write_text('{"nodes": 3}')
    with pytest.raises(InputError, match="not a strategy"):
        read_machine(tmp_path / "m.json")


def test_a_file_with_only_the_keys_that_slugs_writes_is_read(tmp_path):
    text = "[INPUT]\nx:1...3\n[OUTPUT]\ny\n"
    text += "[ENV_INIT]\nx > 1\n[SYS_INIT]\n!y\n[SYS_TRANS]\ny' <-> x = 1"
    (source := tmp_path / "echo.structuredslugs").write_text(text)
    write_machine(path := tmp_path / "s.json", synthesize(source).strategy().machine())
    ours, document = read_machine(path), json.loads(path.read_text())
    path.write_text(
        json.dumps({k: document[k] for k in ("version", "slugs", "variables", "nodes")})
    )
    assert read_machine(path, source) == ours
    with pytest.warns(UserWarning, match="does not record the inputs"):
        guessed = read_machine(path)
    assert (guessed.inputs, guessed.successors) == (ours.inputs, ours.successors)
    source.write_text("[INPUT]\nother")
    with pytest.raises(InputError, match="its variables are not those of"):
        read_machine(path, source)
