"""Conditional simulation of grades and domains, on points, averaged to blocks."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pithedge_geostat.errors import DataError
from pithedge_geostat.grid import Grid, Targets, Tile
from pithedge_geostat.samples import by_domain, measured, require_variation
from pithedge_geostat.search import Search
from pithedge_geostat.simulation.border import Border, borders
from pithedge_geostat.simulation.conditioning import Factor, TileFactor
from pithedge_geostat.simulation.population import Population, Realisation
from pithedge_geostat.simulation.trend_population import TrendContact, TrendPopulation
from pithedge_geostat.threads import Mapper, Progress, alone, on_threads, outcomes, spread
from pithedge_geostat.variogram import Variogram
from pithedge_geostat.variography.catalogue import SCORES, Catalogue, within
from pithedge_geostat.variography.trend_catalogue import TrendCatalogue

_DIMENSIONS = ("realisation", "block")
_MODELS: dict[str, tuple[type[Catalogue], type[Population], type[Population]]] = {
    "stationary": (Catalogue, Population, Population),
    "trend": (TrendCatalogue, TrendPopulation, TrendContact),
}


class SimulatedTile(NamedTuple):
    """Some realisations of one tile's targets."""

    places: np.ndarray  # (realisation,) rising, among those that were asked for
    grades: dict[str, np.ndarray]  # (realisation, target)
    main: np.ndarray  # (realisation, target) domains, or no targets if there is only one

    def only(self, places: Sequence[int]) -> "SimulatedTile":
        if len(places) == len(self.places):
            return self
        rows = np.searchsorted(self.places, places)
        grades = {grade: values[rows] for grade, values in self.grades.items()}
        return SimulatedTile(self.places[rows], grades, self.main[rows])


class Simulator:
    """A model of the grades, learnt from samples, from which realisations are drawn.

    If the samples have a column `domain`, each domain has its own distributions and variograms,
    and the contacts are simulated too. `variograms` may give any of the models by name, such as
    `cu` or `cu_scores`; the rest are fitted. All are then in the attribute `variograms`.

    The `stationary` model takes the mean, the histogram and the variograms as known. With `trend`,
    which is what a study uses, each realisation has a trend, a histogram and variograms of its own.
    Its realisations come in antithetic pairs, but for those numbered from 1,000,000.
    """

    def __init__(
        self,
        samples: pd.DataFrame,
        grades: str | Sequence[str],
        *,
        variograms: Mapping[str, Variogram] | Catalogue | None = None,
        search: Search | None = None,
        model: Literal["stationary", "trend"] = "stationary",
    ) -> None:
        if model not in _MODELS:
            raise DataError(f"model cannot be {model!r}; use {' or '.join(_MODELS)}")
        new_catalogue, population, contact = _MODELS[model]
        self.grades = [grades] if isinstance(grades, str) else list(grades)
        samples = measured(samples, self.grades).reset_index(drop=True)
        for grade in self.grades:
            require_variation(samples, grade)
        catalogue = variograms if isinstance(variograms, Catalogue) else new_catalogue(variograms)
        parts = by_domain(samples)
        self.samples, self.domains = samples, list(parts)
        self.populations = []
        for domain, part in parts.items():
            if blank := [grade for grade in self.grades if part[grade].isna().all()]:
                raise DataError(
                    f"domain {domain} has no sample of {blank[0]}; merge it with another"
                )
            names = {grade: within(domain, grade + SCORES) for grade in self.grades}
            self.populations.append(population(part, names, catalogue, search))
        # Each contact parts one domain from all those after it: a truncated Gaussian.
        self.contacts = []
        for i, domain in enumerate(self.domains[:-1]):
            rest = pd.concat(list(parts.values())[i:])
            rest = rest.assign(inside=(np.arange(len(rest)) < len(parts[domain])).astype(float))
            names = {"inside": within(domain, "contact")}
            self.contacts.append(contact(rest, names, catalogue, search))
        with alone():
            self._borders = borders(self.contacts, self.populations) if model == "trend" else {}
        self.variograms = dict(catalogue.variograms)
        self._settings: dict[str, Any] = {"variograms": catalogue, "search": search, "model": model}
        if catalogue is not variograms:
            catalogue.refuse_unused()

    def given(self, samples: pd.DataFrame) -> "Simulator":
        """The same model and variograms, conditioned on other samples."""
        return Simulator(samples, self.grades, **self._settings)

    def simulate(
        self,
        targets: Grid | pd.DataFrame,
        realisations: int | Sequence[int],
        *,
        seed: int = 0,
        fixed_domains: Sequence[str] | np.ndarray | None = None,
        densities: Mapping[str, float] | None = None,
        progress: Progress | None = None,
        mapper: Mapper = on_threads,
        kept: Sequence[int] | None = None,
    ) -> xr.Dataset:
        """Each grade over (realisation, block), and with domains the main `domain` of each block.

        `realisations` is a count, or the numbers of those wanted: each depends only on the seed and
        its number. `fixed_domains` names each target's domain, in place of simulating contacts.
        A block that a contact crosses mixes its domains, by mass if they have `densities`.
        `mapper`, which works like `map`, may share the work among processes without changing it.
        Each of those may then keep only some realisations: those at the rising places `kept`.
        """
        places, numbers = Targets(targets, self.samples), _numbers(realisations)
        fixed = None if fixed_domains is None else self._codes(fixed_domains, len(places))
        members = self.populations + (self.contacts if fixed is None else [])
        density = np.array([(densities or {}).get(name, 1.0) for name in self.domains], np.float32)

        bordered = self._borders if fixed is None else {}

        def draw(number: int) -> dict[Population, Realisation]:
            drawn: dict[Population, Realisation] = {}
            for i, member in reversed(list(enumerate(members))):  # the contacts come first
                border = bordered.get(member)
                given = border.at_samples(drawn[border.contact]) if border else None
                drawn[member] = member.draw([seed, number, i], places.are_points, given)
            return drawn

        draws = spread(draw, numbers)

        def simulate_tile(task: tuple[int, np.ndarray]) -> SimulatedTile:
            view = _TileView(places, places.tile(*task), bordered)
            grades, main = self._empty(len(numbers), view.shape[0])
            for row, drawn in enumerate(draws):
                if not self.contacts:
                    for grade, values in view.of(members[0], drawn).items():
                        grades[grade][row] = values.mean(axis=1)
                    continue
                shares = self._shares(view, drawn, fixed)
                main[row] = shares.sum(axis=2).argmax(axis=0)
                shares *= density[:, None, None]
                shares /= shares.sum(axis=(0, 2), keepdims=True)
                present = [
                    (share, view.of(population, drawn))
                    for share, population in zip(shares, self.populations, strict=True)
                    if share.any()
                ]
                for grade in self.grades:
                    parts = [(share * values[grade]).sum(axis=1) for share, values in present]
                    grades[grade][row] = sum(parts)
            return SimulatedTile(np.arange(len(numbers)), grades, main)

        kept = range(len(numbers)) if kept is None else kept
        grades, main = self._empty(len(kept), len(places))
        tiles = outcomes(simulate_tile, places.tile_members(), mapper, progress, "Simulating")
        for (_, here), tile in tiles:
            _, on_tile, domain = tile.only(kept)
            for grade, values in on_tile.items():
                grades[grade][:, here] = values
            if self.contacts:
                main[:, here] = domain
        result = places.dataset({grade: (_DIMENSIONS, values) for grade, values in grades.items()})
        if self.contacts:
            result["domain"] = xr.Variable(_DIMENSIONS, main, {"names": self.domains})
        return result.assign_coords(realisation=[numbers[place] for place in kept])

    def ranks(self) -> pd.DataFrame:
        """For each sample and grade, its place from 0 to 1 in what the other holes predict for it.

        If the uncertainty is calibrated, the ranks are uniform: see `accuracy`.
        """
        ranks = [pd.DataFrame(p.ranks(), index=p.samples.index) for p in self.populations]
        return pd.concat(ranks).reindex(index=self.samples.index, columns=self.grades)

    def _empty(self, realisations: int, targets: int) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Room for each grade and, where there are several domains, for the main one."""
        grades = {grade: np.empty((realisations, targets), np.float32) for grade in self.grades}
        return grades, np.zeros((realisations, targets if self.contacts else 0), np.int8)

    def _codes(self, names: Sequence[str] | np.ndarray, count: int) -> np.ndarray:
        codes = pd.Index(self.domains).get_indexer(np.asarray(names, str))
        if len(codes) != count or (codes < 0).any():
            raise DataError(
                f"fixed_domains needs one of {self.domains} for each of {count} targets"
            )
        return codes

    def _shares(
        self, view: "_TileView", drawn: Mapping[Population, Realisation], fixed: np.ndarray | None
    ) -> np.ndarray:
        """(domain, target, point) the share of the rock about each point."""
        shares = np.ones((len(self.domains), *view.shape), np.float32)
        if fixed is not None:
            return shares * (fixed[view.tile.members] == np.arange(len(shares))[:, None])[..., None]
        for i, contact in enumerate(self.contacts):
            inside = view.of(contact, drawn)["inside"]
            shares[i] *= inside
            shares[i + 1 :] *= 1 - inside
        return shares


class _TileView:
    """Populations on one tile. Each one's weights are found only if it turns up there."""

    def __init__(self, places: Targets, tile: Tile, borders: Mapping[Population, Border]) -> None:
        self.tile, self.shape = tile, (len(tile.members), len(places.offsets))
        self._borders = borders
        self._latest: dict[Population, list[np.ndarray]] = {}  # a contact's, for its borders
        self._on_tile = cache(lambda factor: TileFactor(factor, places, tile))

    def of(
        self, population: Population, drawn: Mapping[Population, Realisation]
    ) -> dict[str, np.ndarray]:
        pairs = zip(population.factors, drawn[population].draws, strict=True)
        factors = self._latest[population] = [self._on_tile(f).values(draw) for f, draw in pairs]
        given = None
        if border := self._borders.get(population):
            given = border.at(self._latest[border.contact][0], drawn[border.contact])
        return population.transform(factors, drawn[population], given)


def simulate_gaussian(
    samples: pd.DataFrame,
    column: str,
    targets: Grid | pd.DataFrame,
    variogram: Variogram,
    realisations: int | Sequence[int],
    *,
    mean: float = 0.0,
    seed: int = 0,
    search: Search | None = None,
) -> xr.DataArray:
    """(realisation, block) of a variable that is Gaussian as it stands, with a known `mean`."""
    samples, numbers = measured(samples, [column]), _numbers(realisations)
    places = Targets(targets, samples)
    factor = Factor(samples, variogram, search, np.zeros(len(samples), bool))
    bounds = np.tile(samples[column].to_numpy() - mean, (2, 1))
    draws = spread(lambda k: factor.draw(bounds, [seed, k]), numbers)
    values = np.empty((len(numbers), len(places)))

    def simulate_tile(task: tuple[int, np.ndarray]) -> None:
        on_tile = TileFactor(factor, places, places.tile(*task))
        for row, draw in enumerate(draws):
            values[row, task[1]] = on_tile.values(draw).mean(axis=1)

    spread(simulate_tile, places.tile_members())
    result = places.dataset({column: (_DIMENSIONS, values + mean)})
    return result.assign_coords(realisation=numbers)[column]


def _numbers(realisations: int | Sequence[int]) -> list[int]:
    counted = isinstance(realisations, int | np.integer)
    numbers = list(range(realisations) if counted else realisations)  # type: ignore[arg-type]
    if not numbers or min(numbers) < 0:
        raise DataError("ask for at least one realisation; their numbers count from 0")
    return numbers
