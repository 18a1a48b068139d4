"""From drillholes to kriged grades and conditional simulations: DataFrames in, xarray out."""

import pithedge_kernels  # noqa: F401 - before any kernel is defined
from pithedge_geostat.declustering import decluster
from pithedge_geostat.diagnostics.reproduction import reproduction
from pithedge_geostat.diagnostics.validation import accuracy, cross_validate, grade_tonnage, swaths
from pithedge_geostat.domains.ground import below_surface, distance_to_samples
from pithedge_geostat.drilling.drillholes import Drillholes
from pithedge_geostat.errors import DataError
from pithedge_geostat.estimation.indicators import indicator, krige_domains, krige_indicators
from pithedge_geostat.estimation.kriging import krige
from pithedge_geostat.grid import Grid
from pithedge_geostat.samples import assign_domains, top_cut
from pithedge_geostat.search import Search
from pithedge_geostat.simulation.simulator import Simulator, simulate_gaussian
from pithedge_geostat.synthetic import synthetic_deposit
from pithedge_geostat.variogram import Axes, Structure, Variogram
from pithedge_geostat.variography.experimental import experimental_variogram
from pithedge_geostat.variography.fitting import fit_variogram

__all__ = [
    "Axes",
    "DataError",
    "Drillholes",
    "Grid",
    "Search",
    "Simulator",
    "Structure",
    "Variogram",
    "accuracy",
    "assign_domains",
    "below_surface",
    "cross_validate",
    "decluster",
    "distance_to_samples",
    "experimental_variogram",
    "fit_variogram",
    "grade_tonnage",
    "indicator",
    "krige",
    "krige_domains",
    "krige_indicators",
    "reproduction",
    "simulate_gaussian",
    "swaths",
    "synthetic_deposit",
    "top_cut",
]
