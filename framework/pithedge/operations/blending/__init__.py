"""Short-term blending, after Sweatman et al. 2018, ANZIAM J. 58, M33–M66."""

from pithedge.operations.blending.builds.confidence import Confidence
from pithedge.operations.blending.builds.plan import BuildPlan, NoBuildError, plan_builds
from pithedge.operations.blending.builds.site import Build, Excavator, ExposedOre, Site, Stockpile
from pithedge.operations.blending.builds.weeks import Weeks
from pithedge.operations.blending.crushing.simulator import (
    Simulation,
    simulate_builds,
)
from pithedge.operations.blending.crushing.yard import Digger, Yard
from pithedge.operations.blending.pit import WorkingPit
from pithedge.operations.blending.sequences import mining_sequence
from pithedge.operations.blending.uncertain.belief import Belief
from pithedge.operations.blending.uncertain.cones import heuristic_cones
from pithedge.operations.blending.uncertain.digging import Digging
from pithedge.operations.blending.uncertain.face import Face
from pithedge.operations.blending.uncertain.feedback import Feedback
from pithedge.operations.blending.uncertain.heuristics import Heuristic
from pithedge.operations.blending.uncertain.policy import adaptive
from pithedge.operations.blending.uncertain.trials import Trials, try_rule
from pithedge.operations.blending.window import Window

__all__ = [
    "Belief",
    "Build",
    "BuildPlan",
    "Confidence",
    "Digger",
    "Digging",
    "Excavator",
    "ExposedOre",
    "Face",
    "Feedback",
    "Heuristic",
    "NoBuildError",
    "Simulation",
    "Site",
    "Stockpile",
    "Trials",
    "Weeks",
    "Window",
    "WorkingPit",
    "Yard",
    "adaptive",
    "heuristic_cones",
    "mining_sequence",
    "plan_builds",
    "simulate_builds",
    "try_rule",
]
