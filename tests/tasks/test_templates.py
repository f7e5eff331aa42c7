import pickle
import warnings

import numpy as np
import pytest

import skillmend
from skillmend.tasks import load_task, simulated_controller
from skillmend.tasks.documents import BUNDLED

PARCELS = (BUNDLED / "common/parcels.pddl").read_text()
REACH = skillmend.Template("reach", lambda item: np.linalg.norm(item.position[:, :2], axis=1))
CODE = """
import numpy as np, skillmend
reach = skillmend.Template("reach", lambda item: np.linalg.norm(item.position[:, :2], axis=1))
"""


@pytest.fixture
def parcels(tmp_path):
    """Writes a task with a light parcel 0.6 m away, which may be picked within some reach."""

    def write(reach, keys=""):
        text = PARCELS.replace("(<= (mass ?o) 6)", f"(<= (reach ?o) {reach})")
        (tmp_path / "d.pddl").write_text(
            text.replace("(:functions", "(:functions (reach ?o - item)")
        )
        (tmp_path / "mine.py").write_text(CODE)
        task = tmp_path / "task.yaml"
        task.write_text(
            f"extends: parcels\ndomain: d.pddl\nbodies: {{parcel: {{mass: 0.3}}}}\n{keys}"
        )
        return task

    return write


def actions(trial):
    return {observation.action for observation in trial.observations}


@pytest.mark.parametrize(("reach", "expected"), [(0.01, {"push"}), (1, {"pick", "place"})])
def test_run_obeys_a_condition_on_a_task_files_template(parcels, reach, expected):
    with warnings.catch_warnings(action="error", category=skillmend.SkillmendWarning):
        assert actions(skillmend.run(parcels(reach, "templates: mine.py"))) == expected


def test_templates_come_from_the_caller_or_the_repairer_too(parcels, tmp_path):
    task = parcels(0.01)
    assert actions(skillmend.run(task, templates=[REACH])) == {"push"}
    repairer = skillmend.Repairer(tmp_path / "d.pddl", templates=[REACH])
    assert actions(skillmend.run(task, repairer=repairer)) == {"push"}


def test_a_repairer_learns_a_bound_on_the_template_of_its_task(parcels, tmp_path):
    task, repairer = parcels(2, "templates: mine.py"), skillmend.Repairer(tmp_path / "d.pddl")
    picked = skillmend.run(task, repairer=repairer).observations[0]
    for index in range(40):
        reach, bearing = 0.3 + index / 40, 2.4 * index
        pose = skillmend.Pose(reach * np.cos(bearing), reach * np.sin(bearing))
        before = skillmend.State({"parcel": pose}, facts=picked.before.facts, complete=True)
        repairer.observe(skillmend.Observation("pick", picked.args, before, success=reach < 0.84))
    domain = repairer.domain
    assert "(<= (reach ?o) 0.8" in repairer.result().domain.source.text
    assert repairer.domain is domain


def test_a_function_that_nothing_supplies_is_warned_of(parcels):
    with pytest.warns(skillmend.SkillmendWarning, match="nothing supplies the function 'reach'"):
        skillmend.run(parcels(0.01), plan_only=True)


def test_a_worker_reads_a_task_file_again_after_its_sender_has(parcels):
    for description in ("first", "edited"):
        task = load_task(parcels(1, f"description: {description}"))
        assert pickle.loads(pickle.dumps(task)).sections.description == description


def test_the_simulated_controller_judges_conditional_effects(parcels, tmp_path):
    task, held = parcels(1), "(holding ?g ?o) (not (at ?o ?r))"
    (tmp_path / "d.pddl").write_text(
        PARCELS.replace(held, "(holding ?g ?o) (when (empty ?g) (at ?o ?r))")
    )
    args = ["parcel", "outbox", "gripper"]  # The pick cannot put the parcel there.
    assert not simulated_controller(task, "pick")({}, args)
    (tmp_path / "d.pddl").write_text(
        PARCELS.replace(held, "(holding ?g ?o) (when (holding ?g ?o) (at ?o ?r))")
    )
    assert simulated_controller(task, "pick")({}, args)


def test_the_simulated_controller_obeys_a_gripper_whose_parameter_is_in_capitals(parcels):
    controller = simulated_controller(parcels(1, "actions: {pick: {gripper: '?G'}}"), "pick")
    poses = {"parcel": [0.6, 0.09, 0.73], "gripper": [0.6, 0.09, 0.85, 0, np.pi / 2, 0]}
    assert not controller({"poses": poses}, ["parcel", "inbox", "gripper"])  # It closes on air.
