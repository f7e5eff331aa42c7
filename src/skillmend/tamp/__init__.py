"""Task and motion planning: refinement, samplers, and plans with gaps."""

from skillmend.tamp.belief import Belief, Body, Hold, Region, Slider
from skillmend.tamp.commands import Command, Grip, Move, Open, moment_of_contact, predict
from skillmend.tamp.groundings import (
    GROUNDINGS,
    Grounding,
    MoveBase,
    OpenDrawer,
    Pick,
    Place,
    Push,
    PushPick,
)
from skillmend.tamp.incremental import ground, plan, refine
from skillmend.tamp.mover import Mover
from skillmend.tamp.obstacles import recheck
from skillmend.tamp.samplers import Grid, Sampler, Uniform
from skillmend.tamp.script import Script
from skillmend.tamp.spaces import Space
from skillmend.tamp.steps import Blocked, Failure, Infeasible, Step
from skillmend.tamp.task import TampTask
from skillmend.tamp.weights import samplers_named

__all__ = [
    "GROUNDINGS",
    "Belief",
    "Blocked",
    "Body",
    "Command",
    "Failure",
    "Grid",
    "Grip",
    "Grounding",
    "Hold",
    "Infeasible",
    "Move",
    "MoveBase",
    "Mover",
    "Open",
    "OpenDrawer",
    "Pick",
    "Place",
    "Push",
    "PushPick",
    "Region",
    "Sampler",
    "Script",
    "Slider",
    "Space",
    "Step",
    "TampTask",
    "Uniform",
    "ground",
    "moment_of_contact",
    "plan",
    "predict",
    "recheck",
    "refine",
    "samplers_named",
]
