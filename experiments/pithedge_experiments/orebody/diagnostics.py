"""The evidence for a block model, as the files of a run's `geostat/` folder."""

import io
import logging

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

from pithedge_experiments.orebody.checks import concerns, summarise
from pithedge_experiments.orebody.holding import Holding
from pithedge_experiments.orebody.modelled import Model
from pithedge_experiments.orebody.sampling import Sampling
from pithedge_geostat import accuracy, grade_tonnage, reproduction, swaths
from pithedge_geostat.diagnostics.left_out import left_out_groups
from pithedge_geostat.variogram import Axes
from pithedge_geostat.variography.catalogue import Catalogue

log = logging.getLogger(__name__)

_POINT_REALISATIONS = 5


def diagnose(
    model: Model, sampling: Sampling, holding: Holding, seed: int
) -> dict[str, pd.DataFrame | str]:
    """Only the planning realisations are looked at."""
    estimator, grades = model.estimator, model.estimator.grades
    blocks, plan = holding.planning(model.blocks), holding.plan.count
    samples, ranks = sampling.samples, estimator.simulator.ranks()
    reproduced = reproduction(
        estimator.simulator,
        estimator.grid,
        min(plan, _POINT_REALISATIONS) or 1,
        seed=seed,
        fixed_domains=model.fixed_domains,
    )
    grid = sampling.grid.where(model.modelled)  # the estimator's may be unfolded
    logged = model.fixed_domains is not None
    parts: dict[str, dict[str, pd.DataFrame]] = {}
    for grade in grades:
        estimate = blocks[grade].to_numpy()
        drawn = blocks[f"{grade}_sim"].to_numpy() if plan else None
        means = {"estimate": estimate}
        if drawn is not None:
            means["realisations"] = holding.plan.mean(drawn)
            blocks[f"{grade}_mean"] = "block", means["realisations"]
        left_out = samples.filter(["hole", "x", "y", "z", "weight"]).assign(
            value=samples[grade], estimate=estimator.cross_validated(grade), rank=ranks[grade]
        )
        parts[grade] = {
            "cross_validation": left_out.dropna(subset=["value", "estimate"]),
            "accuracy": accuracy(ranks[grade], samples["weight"]),
            "swaths": swaths(samples, grade, grid, means),
            "grade_tonnage": _grade_tonnage(estimate, drawn, blocks["tonnes"].to_numpy(), holding),
        }
    tables = {
        name: pd.concat({g: parts[g][name] for g in grades}, names=["grade"]).reset_index("grade")
        for name in parts[grades[0]]
    }
    tables |= {
        "histogram_reproduction": reproduced.histogram,
        "variogram_reproduction": reproduced.variogram,
        "variogram_fits": _variogram_fits(estimator.catalogue),
        "left_out_groups": left_out_groups(estimator.simulator, seed=seed, logged=logged),
        "samples": samples,
    }
    tables["summary"] = summarise(tables, blocks, grid, grades)
    if sampling.findings is not None:
        tables["audit"] = sampling.findings
    for concern in concerns(tables["summary"]):
        log.warning(concern)
    files = {f"geostat/{name}.csv": _inert(table) for name, table in tables.items()}
    return {**files, "geostat/variograms.yaml": _pasteable(estimator.catalogue)}


def _grade_tonnage(
    estimate: np.ndarray, drawn: np.ndarray | None, tonnes: np.ndarray, holding: Holding
) -> pd.DataFrame:
    first = estimate if drawn is None else holding.plan.fetched(drawn, [0])
    top = np.quantile(first, 0.99) or estimate.max()
    cutoffs = (float(f"{top / 40:.1g}") * np.arange(1, 41)).round(12).tolist()
    table = grade_tonnage(estimate, tonnes, cutoffs).rename(columns={"grade": "mean_grade"})
    if drawn is not None:
        own = [grade_tonnage(row, tonnes, cutoffs) for row in drawn[: len(holding.plan.own)]]
        curves = pd.concat(holding.plan.ranks.pooled(own)).groupby(level=0)
        for percent in (10, 50, 90):
            table[f"tonnes_p{percent}"] = curves["tonnes"].quantile(percent / 100)
            table[f"mean_grade_p{percent}"] = curves["grade"].quantile(percent / 100)
    return table


def _variogram_fits(catalogue: Catalogue) -> pd.DataFrame:
    """Along each model's own axes. The model is averaged over the same lags as the pairs."""
    tables = {}
    for name, fit in catalogue.fits().items():
        vectors = fit.variogram.axes.vectors
        for i, axis in enumerate(("major", "semi-major", "minor")):
            direction = Axes.from_vectors(np.roll(vectors, -i, axis=0))
            tables[name, axis] = fit.experimental.along(
                direction.azimuth, direction.dip, tolerance=30, model=fit.predicted
            )
    return pd.concat(tables, names=["variogram", "axis"]).reset_index(["variogram", "axis"])


def _pasteable(catalogue: Catalogue) -> str:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.representer.sort_base_mapping_type_on_output = False
    models = {name: variogram.to_dict() for name, variogram in catalogue.variograms.items()}
    yaml.dump({"geostat": {"variograms": models}}, text)
    return "# Paste any of these into a config, and edit them there.\n" + text.getvalue()


def _inert(table: pd.DataFrame) -> pd.DataFrame:
    """A spreadsheet runs a cell that starts with =, +, - or @, unless an apostrophe leads."""
    columns = [name for name in ("hole", "rock", "message") if name in table]
    marked = {name: table[name].replace(r"^([=+\-@])", r"'\1", regex=True) for name in columns}
    return table.assign(**marked).reset_index(drop=True)
