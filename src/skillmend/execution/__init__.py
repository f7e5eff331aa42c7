"""Running a plan with gaps on a `World`: the executive, its behaviours and the baselines."""

from skillmend.execution.actor import Actor, Tally
from skillmend.execution.attempt import Attempt, Behavior
from skillmend.execution.baselines import open_loop, replan
from skillmend.execution.behaviors import BEHAVIORS
from skillmend.execution.events import Event
from skillmend.execution.executive import Observer, adopt, execute
from skillmend.execution.facts import SensedFacts, goal_holds
from skillmend.execution.repairing import Repairer
from skillmend.execution.sensing import HEAD, Senses
from skillmend.execution.world import World

__all__ = [
    "BEHAVIORS",
    "HEAD",
    "Actor",
    "Attempt",
    "Behavior",
    "Event",
    "Observer",
    "Repairer",
    "SensedFacts",
    "Senses",
    "Tally",
    "World",
    "adopt",
    "execute",
    "goal_holds",
    "open_loop",
    "replan",
]
