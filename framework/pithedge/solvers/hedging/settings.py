"""The choices within progressive hedging, once their defaults are settled."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

Rho = float | Literal["growing", "spread"]


class Settings(NamedTuple):
    """As the fields of `ProgressiveHedging` describe them."""

    iterations: int
    seeding: int = 3
    rho: Rho = "growing"
    fixing: int = 2
    convergence: float | None = None
    gap: float | None = None
    bound_every: int = 0
    solver: str | None = None
    extensions: tuple[type, ...] = ()
    converger: type | None = None
    options: Mapping[str, Any] | None = None

    @property
    def in_pyomo(self) -> bool:
        """Whether x, x̄, W and ρ are Pyomo's objects, which a solver or an extension needs."""
        return bool(self.solver or self.extensions or self.converger)
