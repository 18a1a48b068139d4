"""Kriging and simulation beside GSTools and boitata, and an orebody of a million blocks.

Every tool gets the same composites, variogram and targets, and all cores. GSTools has no moving
neighbourhood, so it is timed on the small case alone.
"""

import os
import tempfile
import time
from collections.abc import Callable
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd

from pithedge_experiments.bench.trial import Figures, apart, has_peer
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.config.geostat import GeostatConfig
from pithedge_experiments.orebody import build_orebody
from pithedge_geostat import (
    Grid,
    Search,
    Simulator,
    Structure,
    Variogram,
    krige,
    synthetic_deposit,
)

_BLOCK = (20.0, 20.0, 10.0)
_CASES = {"toy": ((8, 8, 4), 9), "small": ((25, 20, 20), 25), "large": ((100, 100, 20), 500)}
_NUGGET, _RANGE, _NEIGHBOURS, _REALISATIONS = 0.1, 300.0, 32, 20
_POINTS, _BLOCKS, _SIMULATION = "point kriging", "block kriging", f"{_REALISATIONS} realisations"


class _Case(NamedTuple):
    samples: pd.DataFrame
    blocks: Grid

    @property
    def xyz(self) -> np.ndarray:
        return self.samples[["x", "y", "z"]].to_numpy()


def geostat() -> pd.DataFrame:
    """`times_ours` is a tool's seconds over pithedge's, and `mean` shows that the jobs agree."""
    peers = ["boitata"] if has_peer("boitata") else []
    simulators = [f"{peer} {method}" for peer in peers for method in ("SGS", "TurningBands")]
    jobs = [
        ("small", _POINTS, ["GSTools", *peers]),
        ("small", _SIMULATION, ["GSTools", *simulators]),
        ("large", _POINTS, peers),
        ("large", _BLOCKS, peers),
        ("large", _SIMULATION, simulators),
    ]
    rows = []
    for case, job, others in jobs:
        timed = [apart(_timed, tool, job, case, warm=False) for tool in ["pithedge", *others]]
        rows += [row | {"times_ours": row["seconds"] / timed[0]["seconds"]} for row in timed]
    with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, NUMBA_CACHE_DIR=empty):
        rows.append(apart(_compiled, warm=False))
    return pd.DataFrame(rows)


def geostat_million() -> pd.DataFrame:
    """The whole orebody stage, from fitting to diagnostics, by each model."""
    table = pd.DataFrame([apart(_million, model, warm=False) for model in ("stationary", "trend")])
    return table.assign(ratio=table["seconds"] / table["seconds"][0])


def _million(model: str) -> Figures:
    deposit = DepositConfig.model_validate(
        {
            "block_size": _BLOCK,
            "grades": {"cu": {"unit": "%"}},
            "synthetic": {"shape": (200, 200, 25), "holes": 400},
        }
    )
    geostat = GeostatConfig.model_validate({"model": model, "far_ground": "estimated"})
    started = time.perf_counter()
    orebody = build_orebody(deposit, geostat, plan=50, test=0, seed=1)
    return {
        "model": model,
        "composites": len(orebody.files["geostat/samples.csv"]),
        "blocks": orebody.blocks.sizes["block"],
        "realisations": orebody.blocks.sizes["realisation"],
        "seconds": time.perf_counter() - started,
    }


def _compiled() -> Figures:
    started = time.perf_counter()
    for job in (_BLOCKS, _SIMULATION):
        _pithedge(job, _case("toy"))
    return {"job": "first use", "tool": "pithedge", "seconds": time.perf_counter() - started}


def _timed(tool: str, job: str, name: str) -> Figures:
    package, _, method = tool.partition(" ")
    tools: dict[str, Callable[[str, _Case], np.ndarray]] = {
        "pithedge": _pithedge,
        "GSTools": _gstools,
        "boitata": lambda job, case: _boitata(job, case, method),
    }
    run, case = tools[package], _case(name)
    run(job, _case("toy"))  # imports and compiles
    seconds: list[float] = []
    while len(seconds) < 3 and sum(seconds) < 5:
        started = time.perf_counter()
        values = run(job, case)
        seconds.append(time.perf_counter() - started)
    sizes = {"composites": len(case.samples), "targets": len(case.blocks)}
    return {"job": job, **sizes, "tool": tool, "mean": np.mean(values), "seconds": min(seconds)}


def _case(name: str) -> _Case:
    shape, holes = _CASES[name]
    blocks = Grid((0, 0, 0), _BLOCK, shape, (3, 3, 2))
    drillholes, _ = synthetic_deposit(blocks, holes=holes, seed=1)
    return _Case(drillholes.composite("cu", _BLOCK[2] / 2), blocks)


def _pithedge(job: str, case: _Case) -> np.ndarray:
    model = Variogram([Structure("spherical", 1 - _NUGGET, _RANGE)], _NUGGET)
    search, grid = Search(_NEIGHBOURS, per_hole=None), case.blocks
    if job != _BLOCKS:
        grid = Grid(grid.origin, grid.block_size, grid.shape, (1, 1, 1))
    if job != _SIMULATION:
        return krige(case.samples, "cu", grid, model, search=search)["estimate"].to_numpy()
    simulator = Simulator(case.samples, "cu", variograms={"cu_scores": model}, search=search)
    return simulator.simulate(grid, _REALISATIONS)["cu"].to_numpy()


def _gstools(job: str, case: _Case) -> np.ndarray:
    """`CondSRF` solves once for all realisations, and skips normal scores: its quickest way."""
    import gstools

    model = gstools.Spherical(dim=3, var=1 - _NUGGET, len_scale=_RANGE, nugget=_NUGGET)
    kriging = gstools.krige.Ordinary(model, case.xyz.T, case.samples["cu"].to_numpy(), exact=True)
    if job == _POINTS:
        return kriging(case.blocks.centroids.T, chunk_size=4096)[0]
    fields = gstools.CondSRF(kriging)
    fields.set_pos(case.blocks.centroids.T)
    return np.array([fields(seed=seed, chunk_size=4096) for seed in range(_REALISATIONS)])


def _boitata(job: str, case: _Case, method: str) -> np.ndarray:
    import boitata

    model = boitata.Variogram([("spherical", 1 - _NUGGET, _RANGE)], nugget=_NUGGET)
    search, grid = boitata.Search(1e5, max_samples=_NEIGHBOURS), case.blocks
    targets = boitata.BlockModel(grid.origin, grid.block_size, grid.shape)
    data = case.xyz, case.samples["cu"].to_numpy()
    if job == _SIMULATION:
        simulator = getattr(boitata, method)(model, search=search).fit(*data)
        return simulator.simulate(targets, n=_REALISATIONS, keep=True).realizations
    if job == _BLOCKS:
        kriging = boitata.BlockKriging(model, search, _BLOCK, discretization=(3, 3, 2))
        return kriging.fit(*data).predict(targets, return_variance=True)[0]
    points = boitata.OrdinaryKriging(model, search)
    return points.fit(*data).predict(targets, return_variance=True)[0]
