"""A loaded task file, and the scenarios that are drawn from it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any
from uuid import UUID, uuid4

import numpy as np

from skillmend.errors import InputError
from skillmend.execution import Behavior, SensedFacts, StateEstimator, TimedBehavior
from skillmend.execution.facts import with_stacking
from skillmend.files import StrPath, is_reference, named_file, validate
from skillmend.perception import Percept
from skillmend.predicates import ActionModel, Template, load_templates, with_built_ins
from skillmend.repair.api import open_domain
from skillmend.robots import Robot
from skillmend.robots.limits import limits_file
from skillmend.simulation import CameraSetup, Pads, Setup, hidden_shares
from skillmend.state import Key
from skillmend.tamp import Belief, Body, TampTask
from skillmend.tasks.documents import find_task, read_task_document
from skillmend.tasks.layout import Crowded, Layout, draw_layout, placing_order
from skillmend.tasks.schema import TaskSection
from skillmend.tasks.sections import (
    blaming,
    build_behavior,
    build_grounding,
    build_problem,
    build_robot,
)

_DRAWS = 200
_SCENE_STREAM = 200  # Sets a scene's random numbers apart from the planner's for the same seed.


@dataclass(frozen=True, eq=False)
class Scenario:
    """One scene of a task.

    Attributes:
        setup: The truth, for the simulator alone.
        prior: What the robot knows before it looks: no pose of any movable body.
    """

    setup: Setup
    prior: Belief


@dataclass(frozen=True, eq=False)
class Task:
    """A task file. If it has ranges in it, it is a family of scenes.

    Attributes:
        sections: The file's own keys, merged with those that it extends.
        given_templates: What `load_task` was given beside the file's own.
        ancestors: The task files that it extends, its parent first.
        load_id: Tells this reading of the file from a later one, which may follow an edit.
    """

    path: Path
    sections: TaskSection
    robot: Robot
    tamp: TampTask
    behaviors: Mapping[str, Behavior]
    estimator: StateEstimator
    given_templates: tuple[Template | StrPath, ...] = ()
    ancestors: tuple[Path, ...] = ()
    load_id: UUID = field(default_factory=uuid4)

    @property
    def files(self) -> list[StrPath | None]:
        """The files that it was read from, which no output may replace."""
        sections, robot = self.sections, self.sections.robot
        code = (each for a in sections.actions.values() for each in (a.grounding, a.behavior))
        return [
            self.path,
            *self.ancestors,
            sections.domain,
            sections.problem if isinstance(sections.problem, str) else None,
            robot.urdf,
            robot.srdf,
            limits_file(robot.srdf, robot.joint_limits),
            *sections.templates,
            *(each for each in self.given_templates if not isinstance(each, Template)),
            *(file for body in sections.bodies.values() for file in body.meshes),
            *(named_file(each) for each in code if each and is_reference(each)),
        ]

    def draw(self, seed: int = 0) -> Scenario:
        """The scene that a seed selects."""
        rng, objection = np.random.default_rng([seed, _SCENE_STREAM]), ""
        for _ in range(_DRAWS):
            try:
                layout = draw_layout(self.sections.bodies, self.sections.regions, rng)
            except Crowded as error:
                if objection == str(error):  # To the tenth of a millimeter: chance plays no part.
                    break
                objection = str(error)
                continue
            setup, share = self._setup(layout), self.sections.hidden_share
            if not share or max(hidden_shares(setup).values(), default=0) >= share:
                return Scenario(setup, self._prior(setup, layout))
            objection = f"no body is {share:.0%} hidden from the camera"
        raise InputError(f"no scene can be laid out: {objection}", self.path)

    def visible(self, seed: int = 0) -> Belief:
        """The belief of a robot that has seen all of a scene exactly. It is for training."""
        scenario = self.draw(seed)
        bodies = scenario.setup.bodies
        poses = {body.name: body.pose for body in bodies if body.movable}
        values: dict[Key, float] = {(k, b.name): v for b in bodies for k, v in b.values.items()}
        return self.estimator.update_percept(scenario.prior, Percept(poses, values=values))

    def _setup(self, layout: Layout) -> Setup:
        section, camera = self.sections.robot, self.sections.camera
        joints: dict[str, float] = {}
        for gripper in self.robot.grippers.values():
            joints |= gripper.opening(gripper.width)
        joints |= self.robot.states[section.state] if section.state else {}
        joints |= {joint: layout.number(ends) for joint, ends in section.joints.items()}
        optics = camera.model_dump(exclude={"aim", "epsilon", "pose"}) if camera else {}
        lens = CameraSetup(pose=camera.pose, **optics) if camera else None
        hands = section.grippers.items()
        pads = {name: Pads((hand.suction or hand).force, hand.friction) for name, hand in hands}
        return Setup(self.robot, joints, tuple(layout.bodies.values()), lens, pads)

    def _prior(self, setup: Setup, layout: Layout) -> Belief:
        q, problem = self.robot.configuration(setup.joints), self.tamp.problem
        bodies = {
            b.name: Body(b.parts, b.movable, b.articulation, b.keep_upright) for b in setup.bodies
        }
        poses = {b.name: layout.frame(b.name) for b in setup.bodies if not b.movable}
        return Belief(
            self.robot, q, q, bodies, poses, layout.regions, {}, problem.facts, problem.values
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker loads the file for itself, since a user's Python in it cannot be pickled."""
        return _loaded_in_worker, (self.path.absolute(), self.given_templates, self.load_id)


def load_task(name: StrPath, templates: Iterable[Template | StrPath] = ()) -> Task:
    """Load a task file, or a bundled task by name. This runs any Python file that it names.

    Args:
        templates: Further functions of poses, or Python files of them.
    """
    path = find_task(name)
    document, ancestors = read_task_document(path)
    sections = validate(TaskSection, document, path)
    given = tuple(templates)
    with blaming(path, "templates"):
        functions = with_built_ins(
            template
            for each in (*sections.templates, *given)
            for template in ([each] if isinstance(each, Template) else load_templates(each))
        )
    with blaming(path, "domain"):
        domain = open_domain(sections.domain, functions)
    with blaming(path, "problem"):
        problem = build_problem(sections.problem, domain)
    with blaming(path, "robot"):
        robot = build_robot(sections.robot, sections.camera)
    groundings, behaviors = {}, {}
    for action, section in sections.actions.items():
        with blaming(path, f"actions.{action}"):
            if grounding := build_grounding(section):
                groundings[action] = grounding
            if section.behavior:
                behavior = build_behavior(section.behavior, grounding)
                behaviors[action] = TimedBehavior(behavior, sections.behavior_timeout)
    with blaming(path):
        tamp = TampTask(ActionModel(domain, functions), problem, groundings, frozenset(behaviors))
        _check_names(sections, robot, tamp)
        facts = SensedFacts(with_stacking(sections.facts, tamp), domain, problem.objects)
    camera = sections.camera
    optics = (camera.epsilon, camera.link, camera.pose) if camera else ()
    estimator = StateEstimator(facts, *optics)
    return Task(path, sections, robot, tamp, behaviors, estimator, given, ancestors)


@lru_cache(maxsize=8)
def _loaded_in_worker(path: Path, templates: tuple[Template | StrPath, ...], load_id: UUID) -> Task:
    """A task file, read once for each time that the sending process read it."""
    return load_task(path, templates)


def _check_names(sections: TaskSection, robot: Robot, tamp: TampTask) -> None:
    """Refuse names that clash, and an action that would succeed without anything happening."""
    taken = {*robot.link_names, *robot.grippers, "world"}
    if clashes := taken & set(placing_order(sections.bodies, sections.regions)):
        name = min(clashes)
        raise InputError(f"'{name}' is already the name of a link or a gripper; choose another")
    if unlisted := tamp.domain.actions.keys() - sections.actions.keys():
        name = min(unlisted)
        raise InputError(
            f"actions: '{name}' is missing; write '{name}: {{}}' if it needs no motion"
        )
