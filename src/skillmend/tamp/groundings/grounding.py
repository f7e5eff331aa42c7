"""How a PDDL action becomes motion."""

from abc import ABC, abstractmethod

from skillmend.errors import InputError
from skillmend.tamp.script import Script


class Grounding(ABC):
    """Turns one PDDL action into commands. Subclass it, and write `ground`."""

    @property
    def reliable(self) -> bool:
        """Whether the outcome is as predicted. If not, a behavior is preferred to the commands."""
        return True

    @property
    def needs(self) -> tuple[str, ...]:
        """The parameters, such as `?o`, whose bodies or regions must have been located."""
        return ()

    @property
    def moves(self) -> tuple[str, ...]:
        """The parameters whose bodies the action leaves standing somewhere new."""
        return ()

    @abstractmethod
    def ground(self, script: Script) -> None:
        """Write the commands. The script raises `Infeasible` at one that cannot be done."""

    def can_ground(self, script: Script) -> bool:
        """TAMPER's CanGround: whether enough is known to ask the motion planner."""
        belief = script.belief
        for name in map(script.argument, self.needs):
            body = belief.owner(name)
            belief.body(body)
            if not belief.located(body):
                return False
        return True

    def assume(self, script: Script) -> None:  # noqa: B027
        """Set `script.belief` to what a behavior should achieve where `can_ground` is false."""


def check_ranges(grounding: Grounding, **ranges: tuple[float, float]) -> None:
    """Refuse a grounding whose options are outside their ranges."""
    for option, (low, high) in ranges.items():
        if (value := getattr(grounding, option)) is not None and not low <= value <= high:
            raise InputError(f"'{option}' must be between {low:g} and {high:g}, not {value:g}")
