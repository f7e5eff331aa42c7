"""Building the executor of a task, with the defaults for the simulator or for a user's world."""

from collections.abc import Iterator

from skillmend.errors import listed, warn
from skillmend.execution import Confirm, DetectorModel, Driver, Executor, RunRecord, World
from skillmend.pddl.model import Function, walk
from skillmend.simulation import SimulatedWorld
from skillmend.tamp import Belief, RefinementContext
from skillmend.tasks.schema import BodySection
from skillmend.tasks.task import Task

_CAREFUL_SPEED = 0.25
_OF_ORIENTATION = frozenset({"roll", "pitch", "yaw", "angle", "tilt"})


def build_executor(
    task: Task,
    world: World,
    prior: Belief,
    context: RefinementContext,
    record: RunRecord | None = None,
    speed: float | None = None,
    confirm: Confirm | None = None,
) -> Executor:
    """An executor with the task file's speed and camera noise. `speed` overrides the file's."""
    is_simulated, camera = isinstance(world, SimulatedWorld), task.sections.camera
    speed = speed or task.sections.robot.speed or (1.0 if is_simulated else _CAREFUL_SPEED)
    noise = (camera.position_noise, camera.angle_noise) if camera else (0.0, 0.0)
    detector = DetectorModel(noise, is_simulated, frozenset() if is_simulated else _symmetric(task))
    if not is_simulated and (drawn := _drawn_at_random(task)):
        message = f"the size or the fixed place of {listed(drawn)} is a range, so the robot will "
        warn(f"{message}believe a random draw from it")
    driver = Driver(world, task.robot, speed, confirm)
    return Executor(driver, prior, task.estimator, context, record, detector)


def _drawn_at_random(task: Task) -> list[str]:
    """The bodies of which the robot is told, and does not sense, something that a seed selects."""

    def ranges(body: BodySection) -> Iterator[tuple[float, float] | None]:
        for part in (body, *body.parts):
            yield from part.box or part.cylinder or ()
        for at in () if body.movable else body.at:
            yield from (at.x, at.y, at.yaw, at.distance, at.bearing)

    bodies = task.sections.bodies.items()
    return [name for name, body in bodies if any(r and r[0] < r[1] for r in ranges(body))]


def _symmetric(task: Task) -> frozenset[str]:
    """The bodies so marked and, unmarked, those of which nothing tells one side from another."""
    tamp = task.tamp
    conditions = (tamp.problem.goal, *(a.precondition for a in tamp.domain.actions.values()))
    functions = {
        node.name for each in conditions for node in walk(each) if isinstance(node, Function)
    }
    sides_matter = functions & _OF_ORIENTATION or any(
        getattr(grounding, "upright", False) for grounding in tamp.groundings.values()
    )
    telling = {"tag", "center_of_mass", "keep_upright"}
    return frozenset(
        name
        for name, body in task.sections.bodies.items()
        if body.symmetric
        or (body.symmetric is None and not (sides_matter or telling & body.model_fields_set))
    )
