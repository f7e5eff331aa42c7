"""Trials of a task: one strategy on one scene each, judged from the simulator's true state."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cache
from os import PathLike
from typing import Any, Literal, TypeAlias, get_args

from skillmend.deadline import Deadline
from skillmend.errors import InputError, LimitError, did_you_mean, warn
from skillmend.execution import (
    Confirm,
    Event,
    ExecutionProgress,
    Executor,
    Observer,
    Preference,
    Repairer,
    RobotStopped,
    RunRecord,
    World,
    execute,
    execute_with_repair,
    export_plan,
    goal_holds,
    open_loop,
    replan,
)
from skillmend.execution.startup import check_start
from skillmend.files import StrPath, check_output, named_file
from skillmend.geometry import Pose
from skillmend.logs import LogWriter
from skillmend.motion import warm_up
from skillmend.motion.timing import check_speed
from skillmend.pddl import Domain
from skillmend.predicates import ActionModel, Template
from skillmend.simulation import Contact, Recording, SimulatedWorld
from skillmend.state import Observation
from skillmend.tamp import (
    Belief,
    Grip,
    Infeasible,
    RefinedStep,
    RefinementContext,
    TampTask,
    plan,
    samplers_named,
)
from skillmend.tamp.commands import holding
from skillmend.tasks.executors import build_executor
from skillmend.tasks.sections import blaming
from skillmend.tasks.task import Task, load_task
from skillmend.tasks.worlds import world_opener

Strategy: TypeAlias = Literal["gaps", "replan", "open-loop"]

_MISTAKEN = "the robot believes that it is done, but the goal does not hold"


@dataclass(frozen=True)
class Options:
    """How to run a trial. The attributes are the arguments of `run`."""

    strategy: Strategy = "gaps"
    prefer: Preference | None = None
    samplers: StrPath = "uniform"
    plan_only: bool = False
    timeout: float | None = None
    record: bool = False
    speed: float | None = None

    def __post_init__(self) -> None:
        for key, valid in (("strategy", get_args(Strategy)), ("prefer", get_args(Preference))):
            if (value := getattr(self, key)) not in (*valid, None):
                raise InputError(f"'{value}' is not a value of {key}{did_you_mean(value, valid)}")
        check_speed(self.speed)


@dataclass(frozen=True)
class Trial:
    """The result of one run of a task.

    Attributes:
        success: Whether the goal holds in the true state or, if only planning, there is a plan.
        reason: Why not, or "".
        timed_out: Whether the time limit ended it.
        actions: Attempts at actions that got as far as acting, or the steps of the plan.
        failed_actions: Those of the attempts that did not have their effect.
        grasps: Times that a gripper closed, on handles too.
        behaviors: Behaviors run, or gaps in the plan.
        replans: Plans after the first.
        motion_calls: IK and path queries, failed ones included.
        planning_seconds: All planning, that in behaviors and in rejoining too.
        first_plan_seconds: The part of that before execution began.
        sensing_seconds: Time spent on perception after execution began.
        execution_seconds: How long the robot took, by the world's clock.
        final_poses: The last pose of each movable body, in the world frame.
        contacts: Every unintended contact. Those deeper than 1 mm are the `collisions`.
        recording: The poses for a replay, if they were asked for.
        stopped: Whether a stop or a fault of the robot, or its operator, ended it.
        plan: If only planning, each step's `action`, `gap` and timed `commands`, as JSON values.
    """

    seed: int
    success: bool
    reason: str
    timed_out: bool
    actions: int
    failed_actions: int
    grasps: int
    behaviors: int
    replans: int
    motion_calls: int
    planning_seconds: float
    first_plan_seconds: float
    sensing_seconds: float
    execution_seconds: float
    final_poses: Mapping[str, Pose]
    contacts: tuple[Contact, ...] = field(repr=False)
    events: tuple[Event, ...] = field(repr=False)
    observations: tuple[Observation, ...] = field(repr=False)
    recording: Recording | None = field(repr=False)
    stopped: bool = False
    plan: tuple[dict[str, Any], ...] = field(default=(), repr=False)

    @property
    def collisions(self) -> int:
        """How many unintended contacts were deeper than 1 mm."""
        return sum(contact.is_collision for contact in self.contacts)


def run(
    task: StrPath,
    *,
    strategy: Strategy = "gaps",
    prefer: Preference | None = None,
    samplers: StrPath = "uniform",
    plan_only: bool = False,
    seed: int = 0,
    timeout: float | None = None,
    world: World | StrPath | None = None,
    log: StrPath | None = None,
    repairer: Repairer | None = None,
    templates: Iterable[Template] = (),
    speed: float | None = None,
    confirm: Confirm | None = None,
) -> Trial:
    """Run a task file, or a bundled task, once.

    Args:
        task: The file's path, or the bundled task's name.
        strategy: "gaps" is TAMPER. "replan" and "open-loop" are the baselines.
        prefer: With "plan", a behavior is used only if no plan without gaps is found. By
            default the task file decides.
        samplers: "grid", "uniform", or a file that training wrote.
        plan_only: Look once and plan, but do not move.
        seed: Selects the scene of a family, the sensor noise and the planner's samples.
        timeout: The seconds after which to give up.
        world: Your own robot, in place of the simulator: a `World`, or a file that names ROS 2
            topics and actions. Success is then judged by its sensors.
        log: A file to write each observation to, as it is made.
        repairer: Supplies the domain, and repairs it after each unexpected outcome.
        templates: Further functions of poses, beside those that the task file names.
        speed: The share of the velocity limits to use. By default it is the task file's, or else
            all in the simulator and a quarter with your own world.
        confirm: Is shown each command in words before it is sent. False ends the run.
    """
    options = Options(strategy, prefer, samplers, plan_only, timeout, speed=speed)
    loaded = load_task(task, templates)
    is_named = isinstance(world, str | PathLike)
    if log:
        check_output(log, [*loaded.files, samplers, named_file(str(world)) if is_named else None])
    opened = (
        world_opener(world, loaded)() if isinstance(world, str | PathLike) else nullcontext(world)
    )
    with opened as robot, logging_to(log) as observer:
        return run_trial(
            loaded,
            options,
            seed,
            world=robot,
            observer=observer,
            repairer=repairer,
            confirm=confirm,
        )


@contextmanager
def logging_to(path: StrPath | None) -> Iterator[Observer | None]:
    """An observer that writes a log. It opens late, so that a refused run spares an earlier log."""
    if not path:
        yield None
        return
    with ExitStack() as stack:
        writer = cache(lambda: stack.enter_context(LogWriter(path)))
        yield lambda observation: writer().write(observation)
        writer()  # A run that made no attempt leaves an empty log.


def run_trial(
    task: Task,
    options: Options,
    seed: int,
    *,
    world: World | None = None,
    domain: Domain | None = None,
    observer: Observer | None = None,
    repairer: Repairer | None = None,
    on_event: Callable[[Event], None] | None = None,
    confirm: Confirm | None = None,
) -> Trial:
    """Draw a scene and run it.

    Args:
        domain: One to use in place of the task file's.
        observer: Called with each observation as it is made.
        on_event: Called with each event of the timeline as it begins.
    """
    if repairer and (options.strategy != "gaps" or options.plan_only):
        raise InputError("repair during a run needs the strategy 'gaps', and a robot that moves")
    scenario = task.draw(seed)
    world = world or SimulatedWorld(scenario.setup, seed)
    simulator = world if isinstance(world, SimulatedWorld) else None
    warm_up(task.robot)  # Before any clock starts.
    context = RefinementContext(seed, samplers_named(options.samplers), Deadline(options.timeout))
    record = RunRecord(world.time, on_event, observer)
    executor = build_executor(task, world, scenario.prior, context, record, options.speed, confirm)
    tamp = task.tamp.with_domain(domain) if domain else task.tamp

    model = tamp.model
    began, ending, steps = world.time(), None, tuple[RefinedStep, ...]()
    try:
        with blaming(task.path), executor.driver.stopping_on_error():
            if simulator:  # By now its physics may have pushed overlapping links apart.
                check_start(task.robot, scenario.prior.q)
            executor.driver.start(scenario.prior.q)
            if options.strategy != "replan" or options.plan_only:  # It begins with a survey.
                executor.look()
            _warn_of_unsupplied(
                task, repairer._online.model_for(model) if repairer else model, executor.belief
            )
            if options.plan_only:
                steps = _plan_only(task, tamp, executor, options)
            else:
                _execute(task, tamp, executor, options, repairer)
    except (Infeasible, LimitError, RobotStopped) as error:
        ending = error
    reason, stopped = str(ending or ""), isinstance(ending, RobotStopped)
    truth = executor.belief
    if simulator:
        truth = _truth(
            task, simulator, replace(truth, bodies={**truth.bodies, **scenario.prior.bodies})
        )
    if not (options.plan_only or stopped):
        reason = "" if goal_holds(tamp, truth) else reason or _MISTAKEN
    done = "there is a plan" if options.plan_only else "the goal holds"
    record.add_event("failure" if reason else "done", reason or done)
    movable = (name for name, body in truth.bodies.items() if body.movable and truth.located(name))
    grips = sum(isinstance(command, Grip) for step in steps for command in step.commands or ())
    return Trial(
        seed=seed,
        success=not reason,
        reason=reason,
        timed_out=isinstance(ending, LimitError) and bool(reason),
        actions=len(record.observations) + len(steps),
        failed_actions=sum(not observation.success for observation in record.observations),
        grasps=record.grasps + grips,
        behaviors=record.behaviors + sum(step.commands is None for step in steps),
        replans=max(record.plans - 1, 0),
        motion_calls=context.motions.calls,
        planning_seconds=record.planning_seconds,
        first_plan_seconds=record.first_plan_seconds,
        sensing_seconds=record.sensing_seconds,
        execution_seconds=world.time() - began,
        final_poses={name: truth.pose(name) for name in movable},
        contacts=simulator.contacts if simulator else (),
        events=tuple(record.events),
        observations=tuple(record.observations),
        recording=_recording(simulator, tamp, truth) if simulator and options.record else None,
        stopped=stopped,
        plan=export_plan(steps, executor.driver.speed),
    )


def _execute(
    task: Task, tamp: TampTask, executor: Executor, options: Options, repairer: Repairer | None
) -> None:
    """Carry a task out with the chosen strategy, or raise `Infeasible`."""
    if options.strategy != "gaps":
        return (replan if options.strategy == "replan" else open_loop)(tamp, executor)
    prefer = options.prefer or task.sections.prefer
    if repairer:
        return execute_with_repair(tamp, executor, task.behaviors, prefer, repairer)
    for _ in execute(tamp, executor, task.behaviors, prefer, ExecutionProgress()):
        pass
    return None


def _plan_only(
    task: Task, tamp: TampTask, executor: Executor, options: Options
) -> tuple[RefinedStep, ...]:
    """Plan, or raise `Infeasible`. The baselines leave no gaps."""
    tamp = tamp if options.strategy == "gaps" else replace(tamp, behaviors=frozenset())
    prefer = options.prefer or task.sections.prefer
    with executor.record.planning():
        steps = plan(tamp, executor.belief, executor.context, prefer=prefer)
    executor.record.add_plan(steps)
    return steps


def _warn_of_unsupplied(task: Task, model: ActionModel, belief: Belief) -> None:
    """Warn of functions that no template, problem, effect, body or first percept gives a value."""
    readings = (name for body in task.sections.bodies.values() for name in body.readings)
    supplied = {*readings, *(key[0] for key in belief.values)}
    for name in model.unsupplied(supplied, task.tamp.problem.goal):
        warn(
            f"nothing supplies the function '{name}', so preconditions on it are taken to hold; "
            "give it a value in the problem, under a body's 'values', or by 'templates'"
        )


def _recording(simulator: SimulatedWorld, tamp: TampTask, truth: Belief) -> Recording:
    """The simulator's recording, with the regions and with what became of the goal."""
    conjuncts = (replace(tamp.goal, parts=(part,)) for part in tamp.goal.parts)
    goal = {str(conjunct): conjunct.truth(truth) is True for conjunct in conjuncts}
    return replace(simulator.recording(), regions=truth.regions, goal=goal)


def _truth(task: Task, simulator: SimulatedWorld, belief: Belief) -> Belief:
    """A belief with the true geometry, and the facts that follow from that."""
    percept, robot = simulator.truth(), belief.robot
    poses = {**belief.poses, **percept.poses}
    for name, opening in percept.openings.items():
        if joint := belief.bodies[name].articulation:
            poses[name] = joint.pose_at(opening)
    truth = replace(belief, q=robot.configuration(simulator.joints()), poses=poses, held={})
    for gripper, body in simulator.truly_held().items():
        truth = holding(truth, gripper, body)
    return task.estimator.facts.refreshed(truth)
