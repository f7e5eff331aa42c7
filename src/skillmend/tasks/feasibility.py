"""Testing suggested skills with the motion planner, before they run."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache

from skillmend.files import StrPath
from skillmend.gr1 import Specification, synthesize
from skillmend.suggestions import Suggestion, encode, read_task
from skillmend.symbols import Skills
from skillmend.tasks.arm import ArmWorld


@dataclass(frozen=True)
class Verdict:
    """Whether an arm can do what a suggestion asks.

    Attributes:
        obstacle: Why it cannot, or "" if it can.
    """

    suggestion: Suggestion
    obstacle: str


def vet_suggestions(
    task: StrPath,
    suggestions: Iterable[Suggestion],
    world: ArmWorld,
    *,
    fair: bool = False,
    strong_fair: bool = False,
) -> Iterator[Verdict]:
    """Plan the motion of each suggested skill, in every state where the mended strategy runs it.

    Pacheck et al. (2023) leave it to the user to tell which suggestions a robot can carry out.
    """
    obstacle, given = cache(world.obstacle), world.skills
    for suggestion in suggestions:
        skills = suggestion.apply(given)
        changed = {*suggestion.new_skills, *suggestion.added_pre, *suggestion.removed_outcomes}
        specification = encode(read_task(task, skills), skills, fair=fair, strong_fair=strong_fair)
        uses = [(state, name) for state, name in _uses(specification, skills) if name in changed]
        for state, name in uses:
            if failure := obstacle(state, skills.after(state, skills.skills[name].outcomes[0])):
                where = " & ".join(sorted(state))
                yield Verdict(suggestion, f"{name} from {where}: {failure.reason}")
                break
        else:
            yield Verdict(suggestion, "")


def _uses(specification: Specification, skills: Skills) -> list[tuple[frozenset[str], str]]:
    """Every state that the task's strategy can reach, with each skill that it runs there."""
    machine = synthesize(specification).strategy().machine()
    labeled = [variable for variable in machine.inputs + machine.outputs if variable.labels]
    uses: dict[tuple[frozenset[str], str], None] = {}
    for position in machine.positions:
        names = {variable.labels[position.state[variable.name]] for variable in labeled}
        for skill in names & skills.skills.keys():
            uses[frozenset(names & skills.factor_of.keys()), skill] = None
    return list(uses)
