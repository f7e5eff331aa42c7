"""Suggestions that become skills, on Vials with a Fetch."""

from dataclasses import replace
from pathlib import Path

import pytest

from skillmend.errors import InputError
from skillmend.suggestions import synthesize_controller
from skillmend.symbols import read_skills
from skillmend.tasks import load_task
from skillmend.tasks.arm import ArmWorld

EXAMPLES = Path(__file__).parents[2] / "examples" / "symbols"
VIALS = EXAMPLES / "vials"


@pytest.fixture(scope="module")
def scene():
    return load_task(VIALS / "arm.yaml")


@pytest.fixture(scope="module")
def skills():
    return read_skills(VIALS / "skills.json")


def test_the_first_feasible_suggestion_is_kept_and_runs(cli, tmp_path):
    task, mended = VIALS / "unrealizable-6.structuredslugs", tmp_path / "mended.json"
    result = cli(
        *("react", task, "--skills", VIALS / "skills.json", "--world", VIALS / "arm.yaml"),
        *("--repair", "--steps", 40, "--hold", 12, "--seed", 1, "-o", mended, "--json"),
    )
    *dropped, kept = result.json["suggestions"]
    assert dropped
    assert all("right_top" in verdict["obstacle"] for verdict in dropped)
    assert not kept["obstacle"]
    assert (result.code, result.json["steps"], result.json["collisions"]) == (0, 40, 0)
    assert all(goal["reached"] for goal in result.json["goals"])
    assert synthesize_controller(task, read_skills(mended))


def test_geometry_alone_decides_what_is_feasible(scene, skills, tmp_path):
    state = frozenset({"green_rack_left", "red_top_left", "yellow_top_right"})
    target = skills.after(state, ("red_right_top",))
    assert ArmWorld(scene, skills).obstacle(state, target)
    (tmp_path / "open.yaml").write_text(f"extends: {VIALS / 'arm.yaml'}\nbodies: {{shelf: null}}")
    world = ArmWorld(load_task(tmp_path / "open.yaml"), skills)
    assert world.obstacle(state, target) is None
    assert "yellow" in world.obstacle(state, skills.after(state, ("red_top_right",))).blockers


def test_handwritten_symbols_are_grounded_by_their_names(scene, skills):
    world = ArmWorld(scene, replace(skills, grounding=None))
    assert set(world.skills.classify(world.sense()).values()) == set(skills.start)
    assert not world.act(("red_rack_left_to_top_left",))
    assert world.act(("red_top_left_to_rack_right",))
    assert world.simulator.truth().poses["red"][:3] == pytest.approx((0.52, 0.03, 0.76), abs=0.005)


def test_skills_about_another_scene_are_refused(scene):
    with pytest.raises(InputError, match="'blue_x' is not the position of one movable body"):
        ArmWorld(scene, read_skills(EXAMPLES / "blocks" / "skills.json"))
