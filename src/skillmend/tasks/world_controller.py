"""One action of a task on a user's own robot, as a controller that `probe` can call."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import Any

from skillmend.errors import InputError
from skillmend.execution import Confirm, Executor, RobotStopped
from skillmend.execution.estimation import is_near
from skillmend.execution.fusion import equivalent_pose
from skillmend.execution.viewing import survey, withdraw_arms
from skillmend.files import StrPath
from skillmend.geometry import Pose
from skillmend.keys import spell
from skillmend.logs import state_from_dict
from skillmend.motion.timing import check_speed
from skillmend.repair.probing.controllers import Controller
from skillmend.state import State
from skillmend.tamp import Belief, Infeasible, RefinementContext, Script
from skillmend.tamp.groundings.grasps import STANDOFF, backed_off
from skillmend.tasks.controller import check_names, probed_action, try_action
from skillmend.tasks.executors import build_executor
from skillmend.tasks.task import load_task
from skillmend.tasks.worlds import world_opener

_DISTANCE, _ANGLE, _SHARE = 0.01, 0.15, 0.05  # How far the scene may be from what is asked for.
_DROP = 0.002


def world_controller(
    task: StrPath,
    action: str,
    world: StrPath,
    request: Callable[[str], bool],
    *,
    seed: int = 0,
    speed: float | None = None,
    confirm: Confirm | None = None,
) -> Controller:
    """A controller that tries an action, and then puts back what it has picked up.

    The robot can choose a grasp, but no body's pose and no value. Those must be sensed to be as
    the state has them, or else the operator is asked to make them so.

    Args:
        world: A ROS 2 settings file, or `FILE.py:NAME`.
        request: Has the operator do something, and returns False if there is none.
    """
    check_speed(speed)
    loaded, calls = load_task(task), count()
    name, opener = probed_action(loaded, action), world_opener(world, loaded)
    scenario = loaded.draw(seed)

    def controller(before: dict[str, Any], args: list[str]) -> bool:
        state, context = state_from_dict(before), RefinementContext(seed + next(calls))
        check_names(loaded, state)
        with opener() as robot:
            executor = build_executor(loaded, robot, scenario.prior, context, None, speed, confirm)
            with executor.driver.stopping_on_error():
                executor.driver.start(scenario.prior.q)
                _have_arranged(executor, state, request)
                start = executor.belief
                success = try_action(loaded, executor, _relative(state, start, args), (name, *args))
                if not executor.driver.is_responding:
                    raise RobotStopped("the robot did not follow a motion, and may be stopped")
                _put_back(executor, start, request)
        return success

    return controller


def _have_arranged(executor: Executor, state: State, request: Callable[[str], bool]) -> None:
    """Return once the scene is as a state has it. What is not sensed is taken on trust, once."""
    survey(executor)
    values = executor.belief.values
    trusted = [f"{spell(key)} is {v:.4g}" for key, v in state.values.items() if key not in values]
    while wanted := [*_differences(state, executor.belief), *trusted]:
        if not request(f"Set the scene up so that {' and '.join(wanted)}"):
            cause = f"the next call needs a scene in which {wanted[0]}, which only an operator can"
            raise InputError(f"{cause} set up; run it from a terminal, or vary the grasp alone")
        executor.look(careful=True)
        trusted = []


def _differences(state: State, belief: Belief) -> list[str]:
    """What is asked for and is sensed to be otherwise."""
    wanted = []
    for name in state.poses.keys() & belief.bodies.keys():
        asked, body = state.poses[name], belief.bodies[name]
        seen = equivalent_pose(body, belief.pose(name), asked) if belief.located(name) else None
        if not (seen and is_near(body, seen, asked, _DISTANCE, _ANGLE)):
            where = "({:.3f}, {:.3f}, {:.3f}) with a yaw of {:.2f}".format(*asked[:3], asked.rpy[2])
            wanted.append(f"'{name}' is in view at {where}")
    for key, value in state.values.items():
        if abs(belief.values.get(key, value) - value) > _SHARE * abs(value):
            wanted.append(f"{spell(key)} is {value:.4g}")
    return sorted(wanted)


def _relative(state: State, belief: Belief, args: list[str]) -> State:
    """A state whose grippers are shifted as the action's body is from where it was asked to be."""
    if body := next((name for name in args if name in state.poses and name in belief.bodies), None):
        shift = Pose(*(belief.pose(body).position - state.poses[body].position).tolist())
        return replace(state, poses={name: shift @ pose for name, pose in state.poses.items()})
    return state


def _put_back(executor: Executor, start: Belief, request: Callable[[str], bool]) -> None:
    """Lower what is held to where it stood, open every gripper, and bring the arms to rest."""

    def release(script: Script) -> None:
        for name, gripper in script.belief.robot.grippers.items():
            hold = script.belief.held.get(name)
            if hold and script.belief.bodies[hold.body].movable:
                script.straight(name, Pose(z=_DROP) @ start.pose(hold.body) @ hold.pose.inverse())
            script.open(name, gripper.width)
            if hold:
                script.straight(name, backed_off(script.belief.pose(name), STANDOFF), [hold.body])

    try:
        executor.perform(release)
    except Infeasible as error:
        if not request(f"Take what the robot holds, which it cannot put back ({error.reason})"):
            raise RobotStopped(f"the robot cannot put back what it holds: {error.reason}") from None
    withdraw_arms(executor)
