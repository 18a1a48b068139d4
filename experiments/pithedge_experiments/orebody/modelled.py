"""A block model made from samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pithedge.errors import InputError
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.config.geostat import GeostatConfig
from pithedge_experiments.orebody.estimation import Estimator
from pithedge_experiments.orebody.sampling import Sampling
from pithedge_experiments.orebody.tables import block_volume
from pithedge_geostat import Simulator
from pithedge_geostat.threads import Mapper, Progress, on_threads

_USUAL_DENSITY = 2.7  # of a synthetic deposit that is given none
_FIRST_TEST = 1_000_000


@dataclass(frozen=True, eq=False)
class Model:
    """The blocks that were modelled, and what made them."""

    blocks: xr.Dataset
    modelled: np.ndarray  # (block,) bool: which of the deposit's blocks these are
    estimator: Estimator
    simulator: Simulator
    fixed_domains: np.ndarray | None  # (block,) names, unless the contacts are simulated


def realisation_numbers(plan: int, test: int) -> list[int]:
    """Test realisations are numbered apart, so that they stay the same whatever `plan` is."""
    return [*range(plan), *range(_FIRST_TEST, _FIRST_TEST + test)]


def model_blocks(
    sampling: Sampling,
    deposit: DepositConfig,
    geostat: GeostatConfig,
    realisations: Sequence[int],
    seed: int,
    progress: Progress | None,
    kriging: Mapper = on_threads,
    simulating: Mapper = on_threads,
) -> Model:
    grades, samples = list(deposit.grades), sampling.samples
    modelled = sampling.graded
    grid = sampling.grid.where(modelled)
    estimator = Estimator(samples, grades, grid, geostat, progress, kriging)
    densities = _densities(deposit, list(estimator.parts))
    if progress:
        progress("Fitting variograms", 0, 1)
    simulator = Simulator(samples, grades, variograms=estimator.catalogue, search=estimator.search)

    masses = estimator.shares * np.array(list(densities.values()))[:, None]
    blocks = xr.Dataset({"tonnes": ("block", masses.sum(axis=0) * block_volume(deposit))})
    for grade in grades:
        estimate, variance = estimator.grade(grade, masses / masses.sum(axis=0))
        blocks[grade], blocks[f"{grade}_variance"] = ("block", estimate), ("block", variance)
    if estimator.has_domains:
        blocks["rock"] = ("block", np.array(list(densities))[estimator.shares.argmax(axis=0)])
    blocks = blocks.assign(_probabilities(estimator, geostat))
    estimator.catalogue.refuse_unused()

    fixed = None
    if estimator.has_domains and geostat.contacts == "fixed":
        fixed = blocks["rock"].to_numpy()
    if realisations:
        simulated = simulator.simulate(
            grid,
            realisations,
            seed=seed,
            fixed_domains=fixed,
            densities=densities,
            progress=progress,
            mapper=simulating,
        )
        for name, values in simulated.data_vars.items():
            blocks["rock_sim" if name == "domain" else f"{name}_sim"] = values.variable
    return Model(blocks, modelled, estimator, simulator, fixed)


def whole_deposit(model: Model, sampling: Sampling, deposit: DepositConfig) -> xr.Dataset:
    """The model's blocks among the rest, which are barren rock of the poorest domain."""
    parts, first = model.estimator.parts, model.estimator.grades[0]
    host = min(parts, key=lambda domain: parts[domain][first].mean())
    barren = {
        "tonnes": _densities(deposit, list(parts))[host] * block_volume(deposit),
        "rock": host,
        "rock_sim": np.int8(list(parts).index(host)),
        **{f"{grade}_variance": np.nan for grade in deposit.grades},
    }
    blocks = model.blocks
    if not model.modelled.all():
        blocks = xr.Dataset(coords=blocks.coords)
        for name, values in model.blocks.data_vars.items():
            dtype = object if name == "rock" else values.dtype
            whole = np.full(
                (*values.shape[:-1], len(sampling.grid)), barren.get(str(name), 0), dtype
            )
            whole[..., model.modelled] = values
            blocks[name] = (
                values.dims,
                whole.astype(str) if name == "rock" else whole,
                values.attrs,
            )
    blocks["far"] = ("block", sampling.far)
    for name, truth in (sampling.truth or {}).items():
        blocks[name if name == "tonnes" else f"{name}_truth"] = truth.variable
    centroids = sampling.grid.centroids
    return blocks.assign_coords({axis: ("block", centroids[:, i]) for i, axis in enumerate("xyz")})


def _probabilities(estimator: Estimator, geostat: GeostatConfig) -> dict[str, xr.DataArray]:
    found = {}
    if geostat.indicator_cutoffs or not geostat.ore_domains:
        above = estimator.above()
        if geostat.indicator_cutoffs:
            found[f"{estimator.ore_grade}_above"] = above
        ore = above.sel(cutoff=estimator.cutoff, drop=True)
        meaning = f"{estimator.ore_grade} >= {estimator.cutoff:g}"
    if geostat.ore_domains:
        shares = estimator.domain_probabilities if estimator.has_domains else estimator.shares
        chosen = np.isin(list(estimator.parts), geostat.ore_domains)
        ore = xr.DataArray(shares[chosen].sum(axis=0).round(9), dims="block")
        meaning = " or ".join(geostat.ore_domains)
    return found | {"ore_probability": ore.assign_attrs(ore=meaning)}


def _densities(deposit: DepositConfig, domains: list[str]) -> dict[str, float]:
    if not isinstance(deposit.density, dict):
        return dict.fromkeys(domains, deposit.density or _USUAL_DENSITY)
    if set(deposit.density) != set(domains):
        raise InputError(
            f"deposit.density names {', '.join(deposit.density)}, but the domains are "
            f"{', '.join(domains) or 'not set'}; give one number, or one for each domain"
        )
    return {domain: deposit.density[domain] for domain in domains}
