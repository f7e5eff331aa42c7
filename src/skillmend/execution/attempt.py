"""The interface that a behaviour is given, and the function that runs one."""

from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

from py_trees.behaviour import Behaviour
from py_trees.common import Status
from py_trees.trees import BehaviourTree

from skillmend.execution.executor import Executor
from skillmend.execution.viewing import aim_camera, search, withdraw_arms
from skillmend.geometry import Floats
from skillmend.logic import bind
from skillmend.perception import Percept
from skillmend.tamp import (
    Belief,
    Command,
    Grounding,
    Infeasible,
    RefinedStep,
    Script,
    TampTask,
    refine,
)

_MOST_TICKS = 10_000


class Attempt:
    """One try at filling a gap. Methods that move the robot raise `Infeasible` if they cannot.

    Attributes:
        binding: The object that fills each of the action's parameters, such as `?o`.
        grounding: The action's grounding from the task file, if it has one.
        steps: The plan from this action on.
    """

    def __init__(self, executor: Executor, task: TampTask, steps: tuple[RefinedStep, ...]) -> None:
        name, *objects = steps[0].action
        self.binding: Mapping[str, str] = bind(task.domain.actions[name].parameters, objects)
        self.grounding = task.groundings.get(name)
        self.steps = steps
        self._executor, self._task = executor, task

    @property
    def belief(self) -> Belief:
        """What is known now. A behaviour that learns more in its own way may replace it."""
        return self._executor.belief

    @belief.setter
    def belief(self, belief: Belief) -> None:
        self._executor.belief = belief

    def argument(self, term: str) -> str:
        """The object that a parameter such as `?o` stands for. Any other name is itself."""
        return self.binding.get(term.lower(), term)

    def look(self, toward: Floats | None = None) -> Percept:
        """Turn the head to a point in the world frame, or to rest, and update the belief."""
        aim_camera(self._executor, toward)
        return self._executor.look()

    def locate(self, body: str) -> None:
        """Search for a body unless it is located, and fail if it cannot be seen."""
        if search(self._executor, body):
            return
        if drawer := self._executor.estimator.shut_in(self.belief, body):
            raise Infeasible(f"'{body}' is shut in '{drawer}'", frozenset({drawer}))
        casters = {shadow.caster for shadow in self.belief.occlusion.shadows}
        suspects = casters & self.belief.standing().keys() or self.belief.standing()
        raise Infeasible(f"'{body}' cannot be seen", frozenset(suspects))

    def observe(self, body: str) -> None:
        """Get a fresh sight of a body that may have moved, clearing the view if need be."""
        if body not in self.look().poses:
            withdraw_arms(self._executor)
            if body not in self.look(self.belief.pose(body).position).poses:
                raise Infeasible(f"'{body}' has gone out of sight")

    def perform(self, how: Grounding | Callable[[Script], None]) -> None:
        """Plan a grounding, or a function that writes a script, and run it."""
        self._executor.perform(how, self.binding)

    def finish(self, grounding: Grounding) -> None:
        """Like `perform`, but choose values that suit the rest of the plan, and update that too."""
        self._executor.run(self.prepare(grounding))

    def prepare(self, grounding: Grounding) -> tuple[Command, ...]:
        """Plan as `finish` does, and return the commands instead of running them."""
        aim_camera(self._executor, None)
        executor = self._executor
        with executor.record.planning():
            self.steps = refine(
                self._task, self.steps, self.belief, executor.context, first=grounding
            )
        return self.steps[0].commands or ()

    def run(self, commands: Iterable[Command]) -> None:
        """Run commands that have been planned."""
        self._executor.run(commands)


Behavior: TypeAlias = Callable[[Attempt], bool | Behaviour | BehaviourTree | None]
"""Does an action, or returns a py_trees tree that does. It fails by `False` or `Infeasible`."""


def run_behavior(behavior: Behavior, attempt: Attempt) -> None:
    """Call a behaviour, and tick the tree that it returns until that has ended."""
    outcome = behavior(attempt)
    if isinstance(outcome, Behaviour | BehaviourTree):
        tree = outcome if isinstance(outcome, BehaviourTree) else BehaviourTree(outcome)
        tree.setup()
        tree.tick()
        while tree.root.status == Status.RUNNING and tree.count < _MOST_TICKS:
            attempt._executor.context.deadline.check("a behaviour had ended")
            tree.tick()
        tip = tree.root.tip() or tree.root
        succeeded = tree.root.status == Status.SUCCESS
        tree.shutdown()
        if not succeeded:
            raise Infeasible(tip.feedback_message or f"the tree ended at '{tip.name}'")
    elif outcome is not None and not outcome:
        raise Infeasible("its behaviour reported failure")
