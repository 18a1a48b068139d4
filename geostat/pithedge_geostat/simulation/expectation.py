"""What a simulator's trends alone lead one to expect, for kriging to start from."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pithedge_geostat.estimation.kriging import Trend
from pithedge_geostat.simulation.simulator import Simulator
from pithedge_geostat.simulation.trend_population import TrendPopulation


class Expectation:
    """Each method gives a `trend` for kriging, or None where the model has no drift."""

    def __init__(self, simulator: Simulator) -> None:
        pairs = zip(simulator.domains, simulator.populations, strict=True)
        self._populations = {name: p for name, p in pairs if isinstance(p, TrendPopulation)}
        self._contacts = [c for c in simulator.contacts if isinstance(c, TrendPopulation)]

    def grade(self, domain: str, grade: str) -> Trend | None:
        population = self._populations.get(domain)
        return partial(population.mean, grade) if population and population.drifts(grade) else None

    def domains(self) -> Trend | None:
        return self._shares if any(c.drifts("inside") for c in self._contacts) else None

    def above(self, domain: str, grade: str) -> Callable[..., np.ndarray] | None:
        """Within a domain, or for "" within whichever is there."""
        if domain in self._populations:
            drifts = self.grade(domain, grade)
            return drifts and partial(self._populations[domain].above, grade)

        def mixed(xyz: np.ndarray, cutoffs: np.ndarray) -> np.ndarray:
            each = [p.above(grade, xyz, cutoffs) for p in self._populations.values()]
            return np.einsum("pd,dpc->pc", self._shares(xyz), each)

        return mixed if self.domains() else None

    def _shares(self, xyz: np.ndarray) -> np.ndarray:
        """(point, domain)"""
        shares = np.ones((len(xyz), len(self._populations)))
        for i, contact in enumerate(self._contacts):
            inside = contact.mean("inside", xyz)
            shares[:, i] *= inside
            shares[:, i + 1 :] *= 1 - inside[:, None]
        return shares
