"""A block model made from samples."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from pithedge.errors import InputError
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.config.geostat import GeostatConfig
from pithedge_experiments.orebody.density import given_densities, kriged_densities
from pithedge_experiments.orebody.estimation import Estimator
from pithedge_experiments.orebody.holding import Holding
from pithedge_experiments.orebody.sampling import Sampling
from pithedge_experiments.orebody.solids import domains_at
from pithedge_experiments.orebody.tables import block_volume
from pithedge_geostat.domains.ground import elevation
from pithedge_geostat.simulation.trend_population import FIRST_UNPAIRED
from pithedge_geostat.threads import Mapper, Progress, on_threads

_LAYERING = 50  # a metre of depth tells as much of a rock type as this many along the ground


@dataclass(frozen=True, eq=False)
class Model:
    """The blocks that were modelled, and what made them."""

    blocks: xr.Dataset
    modelled: np.ndarray  # (block,) bool: which of the deposit's blocks these are
    estimator: Estimator
    densities: dict[str, float]  # the mean in each domain
    fixed_domains: np.ndarray | None  # (block,) names, unless the contacts are simulated


def realisation_numbers(plan: int, test: int) -> list[int]:
    """Test realisations are numbered apart, so that they stay the same whatever `plan` is."""
    return [*range(plan), *range(FIRST_UNPAIRED, FIRST_UNPAIRED + test)]


def model_blocks(
    sampling: Sampling,
    deposit: DepositConfig,
    geostat: GeostatConfig,
    holding: Holding,
    seed: int,
    progress: Progress | None,
    kriging: Mapper = on_threads,
    simulating: Mapper = on_threads,
) -> Model:
    grades, samples = list(deposit.grades), sampling.samples
    modelled = sampling.graded
    grid = sampling.grid.where(modelled)
    weighed = sampling.densities
    if fold := sampling.fold:
        samples, grid = fold.samples(samples), fold.grid(grid)
        weighed = None if weighed is None else fold.samples(weighed)
    estimator = Estimator(samples, grades, grid, geostat, progress, kriging)
    if geostat.solids and geostat.contacts == "fixed":
        names = domains_at(sampling.grid.centroids[modelled], geostat, "blocks")
        if (unsampled := ~np.isin(names, list(estimator.parts))).any():
            raise InputError(
                f"geostat.solids: the domain {names[unsampled][0]} has blocks but no sample; "
                "correct the solids, or lower geostat.max_distance"
            )
        estimator.domain_probabilities = 1.0 * (names == np.c_[list(estimator.parts)])
    masses = estimator.shares * (
        density := given_densities(deposit, estimator)
        if weighed is None
        else kriged_densities(weighed, estimator)
    )
    densities = dict(zip(estimator.parts, density.mean(axis=1).tolist(), strict=True))
    most = {name: 100.0 if grade.unit == "%" else 1e6 for name, grade in deposit.grades.items()}
    blocks = xr.Dataset({"tonnes": ("block", masses.sum(axis=0).round(12) * block_volume(deposit))})
    for grade in grades:
        estimate, variance = estimator.grade(grade, masses / masses.sum(axis=0))
        blocks[grade] = ("block", estimate.clip(max=most[grade]))
        blocks[f"{grade}_variance"] = ("block", variance)
    if estimator.has_domains:
        blocks["rock"] = ("block", np.array(list(densities))[estimator.shares.argmax(axis=0)])
    blocks = blocks.assign(_probabilities(estimator, geostat))
    estimator.catalogue.refuse_unused()

    fixed = None
    if estimator.has_domains and geostat.contacts == "fixed":
        fixed = blocks["rock"].to_numpy()
    if holding.count:
        simulated = estimator.simulator.simulate(
            grid,
            realisation_numbers(holding.plan.count, holding.test.count),
            seed=seed,
            fixed_domains=fixed,
            densities=densities,
            progress=progress,
            mapper=simulating,
            kept=holding.held,
        )
        for grade, cut in (most | geostat.top_cut).items():
            np.minimum(simulated[grade].data, cut, out=simulated[grade].data)
        for name, values in simulated.data_vars.items():
            blocks["rock_sim" if name == "domain" else f"{name}_sim"] = values.variable
    return Model(blocks, modelled, estimator, densities, fixed)


def whole_deposit(model: Model, sampling: Sampling, deposit: DepositConfig) -> xr.Dataset:
    """The model's blocks among the rest, which are barren."""
    host = _hosts(model, sampling)
    barren = {
        "tonnes": np.array(list(model.densities.values()))[host] * block_volume(deposit),
        "rock": np.array(list(model.densities), object)[host],
        "rock_sim": host,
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
    if sampling.beyond_collars is not None:
        blocks["beyond_collars"] = ("block", sampling.beyond_collars)
    for name, truth in (sampling.truth or {}).items():
        blocks[name if name == "tonnes" else f"{name}_truth"] = truth.variable
    centroids = sampling.grid.centroids
    return blocks.assign_coords({axis: ("block", centroids[:, i]) for i, axis in enumerate("xyz")})


def _hosts(model: Model, sampling: Sampling) -> np.ndarray:
    """(block,) the domain of barren ground: that of the nearest rock at about the same depth.

    So cover stays on top. A domain that is defined as ore is never carried beyond the drilling.
    """
    parts, config = model.estimator.parts, model.estimator.config
    poorest = np.argmin([part[model.estimator.grades[0]].mean() for part in parts.values()])
    hosts, barren = np.full(len(sampling.grid), poorest, np.int8), ~model.modelled
    if config.domains and len(parts) > 1 and barren.any():
        domain = model.estimator.shares.argmax(axis=0)
        known = ~np.isin(np.array(list(parts))[domain], config.ore_domains)
        x, y, z = sampling.grid.centroids.T
        if sampling.surface is not None:
            z = z - elevation(sampling.surface, np.column_stack([x, y]))
        places = np.column_stack([x, y, _LAYERING * z])
        if known.any():
            nearest = KDTree(places[model.modelled][known]).query(places[barren])[1]
            hosts[barren] = domain[known][nearest]
    return hosts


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
