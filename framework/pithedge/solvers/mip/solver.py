"""What `Mip` asks of a solver, and what it is told."""

from typing import Any, NamedTuple, Protocol

from pithedge.solvers.parallel.clock import Deadline

POLL = 0.05  # seconds between looks at the clock and at the request to stop


class Answer(NamedTuple):
    """A solution that was `found` is loaded in the model."""

    found: bool
    bound: float  # above the objective; infinite if none can be trusted
    ending: str  # "optimal" within the gap, "infeasible", or else the solver's own words


class MipSolver(Protocol):
    def solve(self, model: Any, deadline: Deadline, warm: bool) -> Answer:
        """Maximise a Pyomo model; if `warm`, from the values that its variables have."""
