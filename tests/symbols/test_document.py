import json
import subprocess
import sys
from pathlib import Path

import pytest

from skillmend.errors import InputError, SkillmendWarning
from skillmend.geometry import Pose
from skillmend.state import State
from skillmend.symbols import Skill, read_skills, write_skills

SAMPLE = Path(__file__).parents[1] / "formats" / "skills-1.json"
BY_HAND = """
factors:
  lamp: [on, off]
  door: [open, shut]
skills:
  light: {pre: [[off, shut]], outcomes: [[on], []]}
"""


def test_a_handwritten_file_needs_only_factors_and_skills(tmp_path):
    (tmp_path / "skills.yaml").write_text(BY_HAND)
    skills = read_skills(tmp_path / "skills.yaml")
    assert skills.skills == {"light": Skill((("off", "shut"),), (("on",), ()))}
    assert skills.after({"off", "shut"}, ("on",)) == {"on", "shut"}
    assert skills.seen == ()
    with pytest.raises(InputError, match="no groundings"):
        skills.classify(State())


def test_the_first_format_still_maps_readings_to_symbols():
    skills = read_skills(SAMPLE)
    reading = State(
        poses={"cup": Pose(0.501, 0.2, 0.0)},
        values={("battery",): 12.0},
        symbols={("mode",): "manual"},
    )
    assert skills.classify(reading) == {"cup": "cup_shelf", "battery": "low", "mode": "mode_manual"}
    assert skills.classify(State(poses={"cup": Pose(0.52, 0.2, 0.0)}))["cup"] is None
    assert skills.skills["fetch_cup"].action == ("fetch", "cup")
    assert skills.seen
    assert not any({"cup_shelf", "low"} <= state for state in skills.seen)


@pytest.mark.parametrize("suffix", [".json", ".yaml"])
@pytest.mark.parametrize("world", ["plates", None])
def test_what_is_written_reads_back_exactly(tmp_path, examples, world, suffix):
    source = examples / world / "skills.json" if world else SAMPLE
    write_skills(tmp_path / f"copy{suffix}", read_skills(source))
    write_skills(tmp_path / "again.json", read_skills(tmp_path / f"copy{suffix}"))
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(source.read_text())


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[[off, shut]]", "[[off, shat]]", "no factor has the symbol 'shat'; did you mean 'shut'"),
        ("[[off, shut]]", "[[off, on]]", "cannot hold together"),
        ("[[off, shut]]", "[off, shut]", "skills.light.pre.0"),
        ("[[on], []]", "[]", "one is needed"),
        ("[open, shut]", "[open, shut, on]", "'on' is already in 'lamp'"),
        ("[open, shut]", "[]", "at least one symbol"),
        ("light:", "open:", "both a symbol and a skill"),
        ("pre:", "per:", "skills.light.pre: this key is needed"),
        ("factors:", "format: skillmend-skills/2\nfactors:", "newer"),
    ],
)
def test_mistakes_are_named(tmp_path, old, new, cause):
    (tmp_path / "skills.yaml").write_text(BY_HAND.replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_skills(tmp_path / "skills.yaml")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"low": {', '"flat": {', "'low' is missing here"),
        ("[0.002, 0.002]", "[0.002]", "of 2 numbers each"),
        ("[0.002, 0.002]", "[0.002, 0]", "greater than 0"),
        ('"kind": "value"', '"kind": "image"', "weights are damaged"),
    ],
)
def test_damaged_groundings_are_refused(tmp_path, old, new, cause):
    (tmp_path / "skills.json").write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_skills(tmp_path / "skills.json")


def test_an_unknown_key_is_a_warning(tmp_path):
    (tmp_path / "skills.yaml").write_text(BY_HAND + "strat: [on]\n")
    with pytest.warns(SkillmendWarning, match="'strat' is ignored; did you mean 'start'"):
        read_skills(tmp_path / "skills.yaml")


def test_renaming_reaches_everything_and_keeps_the_action():
    skills = read_skills(SAMPLE).renamed({"low": "flat", "battery": "power", "charge": "dock"})
    assert skills.classify(State(values={("battery",): 3.0}))["power"] == "flat"
    assert skills.skills["dock"].action == ("charge",)
    assert skills.skills["dock"].pre == (("flat",),)
    with pytest.raises(InputError, match="two things would be called 'high'"):
        skills.renamed({"flat": "high"})


def test_reading_skills_loads_no_learning_library():
    code = "import sys, skillmend.symbols; sys.exit(bool({'sklearn', 'scipy'} & {*sys.modules}))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
