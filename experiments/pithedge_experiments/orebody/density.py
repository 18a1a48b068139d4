"""The density of each domain in each block: as the config gives it, or kriged from its samples."""

import logging

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from pithedge.errors import InputError
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.orebody.estimation import Estimator
from pithedge_geostat import krige
from pithedge_geostat.samples import FEWEST_SAMPLES, coordinates, measured, varies
from pithedge_geostat.variography.catalogue import within

log = logging.getLogger(__name__)

_USUAL = 2.7  # of a synthetic deposit that is given none
_FEWEST_TO_KRIGE = 3 * FEWEST_SAMPLES


def given_densities(deposit: DepositConfig, estimator: Estimator) -> np.ndarray:
    """(domain, 1)"""
    domains, density = list(estimator.parts), deposit.density or _USUAL
    if not isinstance(density, dict):
        return np.full((len(domains), 1), density)
    if set(density) != set(domains):
        raise InputError(
            f"deposit.density names {', '.join(density)}, but the domains are "
            f"{', '.join(domains) or 'not set'}; give one number, or one for each domain"
        )
    return np.array([[density[domain]] for domain in domains])


def kriged_densities(samples: pd.DataFrame, estimator: Estimator) -> np.ndarray:
    """(domain, block) within the range of the samples. With few of them, it is their mean."""
    samples = measured(samples, ["density"])
    if estimator.has_domains and "domain" not in samples:  # a grade shell has no logs
        nearest = KDTree(coordinates(estimator.samples)).query(coordinates(samples))[1]
        samples["domain"] = estimator.samples["domain"].to_numpy()[nearest]
    found = np.empty((len(estimator.parts), len(estimator.grid)))
    for row, domain in zip(found, estimator.parts, strict=True):
        own = samples[samples["domain"] == domain] if estimator.has_domains else samples
        values = (own if len(own) else samples)["density"]
        row[:] = values.mean()
        if len(own) < _FEWEST_TO_KRIGE:
            log.warning(
                f"{f'domain {domain}' if domain else 'the deposit'} has {len(own)} samples of "
                f"density, too few to krige, so it was given {values.mean():.3g} t/m³ throughout"
            )
        elif varies(values):
            model = estimator.catalogue.of(within(domain, "density"), own, "density")
            kriged = krige(own, "density", estimator.grid, model, search=estimator.search)
            row[:] = kriged["estimate"].fillna(values.mean()).clip(values.min(), values.max())
    return found
