"""Kriged grades, domains and ore probabilities, as the `geostat` section asks for them."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pithedge.errors import InputError
from pithedge_experiments.config.geostat import AxesConfig, GeostatConfig
from pithedge_geostat import (
    Axes,
    Grid,
    Search,
    Simulator,
    Variogram,
    cross_validate,
    indicator,
    krige,
    krige_domains,
    krige_indicators,
)
from pithedge_geostat.samples import by_domain, mean_of, varies
from pithedge_geostat.simulation.expectation import Expectation
from pithedge_geostat.threads import Mapper, Progress, on_threads
from pithedge_geostat.variography.catalogue import SCORES, Catalogue, within
from pithedge_geostat.variography.smoothness import missing_nugget
from pithedge_geostat.variography.trend_catalogue import TREND, TrendCatalogue


class Estimator:
    """Every estimate of one set of samples on one grid."""

    def __init__(
        self,
        samples: pd.DataFrame,
        grades: list[str],
        grid: Grid,
        config: GeostatConfig,
        progress: Progress | None,
        mapper: Mapper = on_threads,
    ) -> None:
        self.samples, self.grades, self.grid = samples, grades, grid
        self.config = config
        self._working: dict[str, Any] = {"progress": progress, "mapper": mapper}
        self.parts = by_domain(samples)
        given = {name: Variogram.from_dict(v.model_dump()) for name, v in config.variograms.items()}
        self._require_nuggets(given)
        catalogue = TrendCatalogue if config.model == "trend" else Catalogue
        self.catalogue = catalogue(given, _axes(config.anisotropy))
        search = config.search
        self.search = Search(search.samples, search.per_hole, search.ranges, _axes(search.axes))
        default = {grades[0]: float(f"{mean_of(samples, grades[0]):.3g}")}
        [(self.ore_grade, self.cutoff)] = (config.cutoff or default).items()
        self.cutoffs = sorted({self.cutoff, *config.indicator_cutoffs})
        indicator(samples, self.ore_grade, self.cutoffs[-1])  # refuse it before any long work
        if progress:
            progress("Fitting variograms", 0, 1)
        self.simulator = Simulator(
            samples, grades, variograms=self.catalogue, search=self.search, model=config.model
        )
        self._expected = Expectation(self.simulator)

    @property
    def has_domains(self) -> bool:
        return len(self.parts) > 1

    @cached_property
    def shares(self) -> np.ndarray:
        """(domain, block) the expected share of each block's volume."""
        if not self.has_domains:
            return np.ones((1, len(self.grid)))
        shares = self.domain_probabilities
        if self.config.contacts == "fixed":
            return (shares.argmax(axis=0) == np.arange(len(shares))[:, None]).astype(float)
        return shares

    @cached_property
    def domain_probabilities(self) -> np.ndarray:
        # The indicators of two domains are each other's complement, and share a variogram.
        names = list(self.parts)[: 1 if len(self.parts) == 2 else None]
        models = [
            self.catalogue.of(
                within(name, "indicator"),
                self.samples.assign(indicator=(self.samples["domain"] == name).astype(float)),
                "indicator",
            )
            for name in names
        ]
        kriged = krige_domains(
            self.samples,
            self.grid,
            models if len(models) > 1 else models[0],
            search=self.search,
            trend=self._expected.domains(),
            **self._working,
        )
        return kriged["probability"].to_numpy()

    def grade(self, grade: str, masses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(block,) the estimate and its variance. `masses` (domain, block) mix the domains."""
        estimate, variance = np.zeros((2, len(self.grid)))
        for (domain, part), mass in zip(self.parts.items(), masses, strict=True):
            here = mass > 1e-9
            if not varies(part[grade]):
                estimate += mass * part[grade].max()
            elif here.any():
                model = self._variogram(domain, grade)
                kriged = krige(
                    part,
                    grade,
                    self.grid.where(here),
                    model,
                    search=self.search,
                    **self._about(domain, grade),
                    **self._working,
                )
                # Where a limited search finds nothing, all that is known is the domain's mean.
                kriged = kriged.fillna({"estimate": mean_of(part, grade), "variance": model.sill})
                estimate[here] += mass[here] * kriged["estimate"].to_numpy()
                variance[here] += mass[here] * kriged["variance"].to_numpy()
        return estimate, variance

    def above(self) -> xr.DataArray:
        """(cutoff, block) the probability that a block's grade reaches each cut-off."""
        if self.has_domains and self.config.contacts == "fixed":
            above = np.zeros((len(self.cutoffs), len(self.grid)))
            for (domain, part), share in zip(self.parts.items(), self.shares, strict=True):
                above[:, share > 0] = self._above(domain, part, self.grid.where(share > 0))
        else:
            above = self._above("", self.samples, self.grid)
        return xr.DataArray(above, {"cutoff": self.cutoffs}, ("cutoff", "block"))

    def cross_validated(self, grade: str) -> pd.Series:
        """Each sample's estimate from the other holes of its domain."""
        estimates = []
        for domain, part in self.parts.items():
            if varies(part[grade]):
                model, about = self._variogram(domain, grade), self._about(domain, grade)
                part = cross_validate(part, grade, model, search=self.search, **about)
            estimates.append(part.get("estimate", part[grade]))
        return pd.concat(estimates).reindex(self.samples.index)

    def ore_variograms(self) -> list[Variogram]:
        """Of the first grade's scores in its richest domain, and of a shell's contact."""
        grade, known = self.grades[0], self.catalogue.variograms
        varying = [name for name, part in self.parts.items() if varies(part[grade])]
        richest = sorted(varying, key=lambda name: mean_of(self.parts[name], grade))[-1:]
        names = [within(domain, grade + SCORES) for domain in richest]
        if self.has_domains and not (names and self.config.domains):
            names.append(within(next(iter(self.parts)), "contact"))
        return [known[name] for name in names]

    def _require_nuggets(self, given: dict[str, Variogram]) -> None:
        for name, variogram in given.items():
            domain, _, subject = name.rpartition("/")
            grade = max(filter(subject.startswith, self.grades), key=len, default=self.grades[0])
            part = self.parts.get(domain, self.samples)
            if not name.endswith(TREND) and (nugget := missing_nugget(part, grade, variogram)):
                raise InputError(
                    f"geostat.variograms.{name} is gaussian with almost no nugget, but close "
                    "samples differ far more than that allows, so estimates would leave the range "
                    f"of the data; give it a nugget, of about {nugget:.2g}"
                )

    def _above(self, domain: str, part: pd.DataFrame, grid: Grid) -> np.ndarray:
        grade, cutoffs = self.ore_grade, np.array(self.cutoffs)
        above = np.zeros((len(cutoffs), len(grid)))
        above[cutoffs <= part[grade].min()] = 1.0
        uncertain = (cutoffs > part[grade].min()) & (cutoffs <= part[grade].max())
        models = [
            self.catalogue.of(
                within(domain, f"{grade}_above_{cutoff:g}"),
                indicator(part, grade, cutoff),
                "indicator",
                like=within(domain, grade),
            )
            for cutoff in cutoffs[uncertain]
        ]
        if models and len(grid):
            wanted, trend = cutoffs[uncertain].tolist(), self._expected.above(domain, grade)
            kriged = krige_indicators(
                part, grade, grid, wanted, models, search=self.search, trend=trend, **self._working
            )
            above[uncertain] = kriged["probability"].fillna(0.0)
        return above

    def _variogram(self, domain: str, grade: str) -> Variogram:
        return self.catalogue.of(within(domain, grade), self.parts[domain], grade)

    def _about(self, domain: str, grade: str) -> dict[str, Any]:
        """What kriging starts from: the trend, and for simple kriging the mean of the rest."""
        trend = self._expected.grade(domain, grade)
        mean = 0.0 if trend else mean_of(self.parts[domain], grade)
        return {"trend": trend, "mean": mean if self.config.kriging == "simple" else None}


def _axes(config: AxesConfig | None) -> Axes | None:
    return None if config is None else Axes(config.azimuth, config.dip, config.rake)
