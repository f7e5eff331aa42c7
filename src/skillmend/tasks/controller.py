"""One action of a task's simulated robot, as a controller that `probe` can call."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from skillmend.errors import InputError, did_you_mean
from skillmend.execution import Executor, run_step
from skillmend.files import StrPath
from skillmend.geometry import Pose
from skillmend.logic import Key, bind, normal_effects, successor
from skillmend.logs import state_from_dict
from skillmend.repair.probing.controllers import Controller
from skillmend.simulation import SimulatedWorld, TrueBody
from skillmend.state import State
from skillmend.tamp import Grounding, Infeasible, RefinementContext, Script, refine_motion
from skillmend.tamp.groundings import Pick
from skillmend.tamp.groundings.grasps import STANDOFF, backed_off
from skillmend.tasks.executors import build_executor
from skillmend.tasks.task import Task, load_task

_PHYSICAL = ("mass", "friction")


def simulated_controller(task: StrPath, action: str, *, seed: int = 0) -> Controller:
    """A controller that tries one action in physics, in a fresh copy of a task's scene.

    The state that it is given may set the pose, `mass` and `friction` of any movable body. If the
    action is a pick and the state has a pose for the gripper, the grasp is made at exactly that
    pose; otherwise the task's grounding chooses. An action that cannot be planned fails.

    Args:
        task: A task file, or a bundled task.
        action: One of its actions that has a grounding and begins with nothing in hand.
        seed: Selects the scene of a family, and the planner's samples.
    """
    loaded, calls = load_task(task), count()
    name = probed_action(loaded, action)

    def controller(before: dict[str, Any], args: list[str]) -> bool:
        state, scenario = state_from_dict(before), loaded.draw(seed)
        check_names(loaded, state)
        bodies = tuple(_as_asked(body, state) for body in scenario.setup.bodies)
        world = SimulatedWorld(replace(scenario.setup, bodies=bodies, camera=None), seed)
        executor = build_executor(
            loaded, world, scenario.prior, RefinementContext(seed + next(calls))
        )
        executor.look()
        return try_action(loaded, executor, state, (name, *args))

    return controller


def probed_action(task: Task, action: str) -> str:
    """An action's name in the domain, or `InputError` if it cannot be tried on its own."""
    if (name := action.lower()) not in (groundings := task.tamp.groundings):
        cause = f"no action '{action}' has a grounding{did_you_mean(action, groundings)}"
        raise InputError(cause, task.path)
    if set(groundings[name].moves) - set(groundings[name].needs):
        raise InputError(f"'{name}' begins with something in hand, which a state cannot set up")
    return name


def check_names(task: Task, state: State) -> None:
    """Refuse a state that sets the pose, mass or friction of anything but what can be moved."""
    known = {*(n for n, body in task.sections.bodies.items() if body.movable), *task.robot.grippers}
    if strangers := {*state.poses, *(k[-1] for k in state.values if k[0] in _PHYSICAL)} - known:
        name = min(strangers)
        raise InputError(f"the task has no movable body '{name}'{did_you_mean(name, known)}")


def try_action(task: Task, executor: Executor, state: State, call: Key) -> bool:
    """Plan and run one action, with any grasp that a state gives. True if it had its effects."""
    action, context = task.tamp.domain.actions[call[0]], executor.context
    start, binding, args = executor.belief, bind(action.parameters, call[1:]), call[1:]
    situation = task.tamp.model.situation(start.state(args), task.tamp.problem.objects, args)
    changes = successor(situation, normal_effects(action.effects, action.parameters), binding)
    grounding = _exactly(task.tamp.groundings[action.name], state.poses, binding, task)
    try:
        motion = refine_motion(grounding, start, context, binding)
    except Infeasible:
        return False
    values = {**start.values, **{k: v for k, (v, _) in changes.values.items() if math.isfinite(v)}}
    after = replace(motion.after, facts=changes.applied_to(start.facts), values=values)
    return run_step(executor, replace(motion, action=call, after=after)).failure is None


def _as_asked(body: TrueBody, state: State) -> TrueBody:
    if not body.movable:
        return body
    mass = state.values.get(("mass", body.name), body.mass)
    friction = state.values.get(("friction", body.name), body.friction)
    if mass <= 0 or friction <= 0:
        raise InputError(f"the mass and the friction of '{body.name}' must be greater than 0")
    return replace(body, pose=state.poses.get(body.name, body.pose), mass=mass, friction=friction)


def _exactly(
    grounding: Grounding, poses: Mapping[str, Pose], binding: Mapping[str, str], task: Task
) -> Grounding:
    """The grounding, with its choice of grasp taken away if the gripper's pose is given."""
    if not isinstance(grounding, Pick):
        return grounding
    term = grounding.gripper or next(iter(task.robot.grippers))
    gripper = binding.get(term.lower(), term)
    return _GraspAt(grounding.object, gripper, poses[gripper]) if gripper in poses else grounding


@dataclass(frozen=True)
class _GraspAt(Grounding):
    """Close the hand at a given pose, whatever is there, and lift."""

    object: str
    gripper: str
    pose: Pose

    def ground(self, script: Script) -> None:
        body = script.argument(self.object)
        script.open(self.gripper, script.belief.gripper(self.gripper).width)
        script.approach(self.gripper, self.pose, backed_off(self.pose, STANDOFF))
        script.grip(self.gripper, body, min(script.belief.bodies[body].extents))
        script.straight(self.gripper, backed_off(self.pose, 0, STANDOFF))
