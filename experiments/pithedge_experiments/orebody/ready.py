"""A block model that was estimated, and perhaps simulated, elsewhere."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr

from pithedge.errors import InputError
from pithedge.io.grades import is_code
from pithedge.mine.blocks import CLASSES
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.config.geostat import GeostatConfig
from pithedge_experiments.orebody.block_model.file import BlockFile
from pithedge_experiments.orebody.holding import Holding
from pithedge_experiments.orebody.tables import DepositFile

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Share:
    """The realisations to load. A position is in the study, and a place in the file."""

    plan: int
    test: int
    last: bool  # whether test realisations count back from the file's last
    held: list[int]  # positions

    @property
    def count(self) -> int:
        return self.plan + self.test

    def places(self, available: int) -> list[int]:
        """(position,) in a file that has so many realisations."""
        end = max(available, self.count) - 1
        tested = range(end, end - self.test, -1) if self.last else range(self.plan, self.count)
        return [*range(self.plan), *tested]


def read_blocks(
    path: Path, deposit: DepositConfig, geostat: GeostatConfig, holding: Holding, last: bool
) -> xr.Dataset:
    """Absent blocks and those that weigh nothing are air. A block without a grade is barren.

    Only the realisations that this rank holds are loaded and checked.
    """
    if idle := [key for key in geostat.model_dump(exclude_defaults=True) if key != "cutoff"]:
        log.warning(f"a ready block model makes no use of geostat.{', geostat.'.join(idle)}")
    plan, test = holding.plan.count, holding.test.count
    share = _Share(plan, test, last, holding.held)
    model = BlockFile(path, deposit, lambda file: _unwanted(file, deposit, share))
    blocks = xr.Dataset(
        {"tonnes": ("block", model.tonnes)},
        coords={axis: ("block", model.centroids[:, i]) for i, axis in enumerate("xyz")},
        attrs={"bearing": model.bearing} if model.bearing else {},
    )
    read = _stacked_grade if model.stacked else _grade
    for name in deposit.grades:
        estimate, realisations = read(model, name, deposit, share)
        if realisations is not None:
            merged = np.empty((len(realisations), len(model.tonnes)))
            for position, values in enumerate(realisations):
                merged[position] = model.mean(values)
            blocks[f"{name}_sim"] = (("realisation", "block"), merged)
            blocks.coords["realisation"] = np.array(share.held, int)
        if estimate is not None and np.isnan(estimate).all():
            raise InputError(
                f"{path.name} has no value of {name} in any block; export it again, or correct "
                f"deposit.grades.{name}.column"
            )
        if estimate is not None:
            blocks[name] = ("block", model.mean(estimate))
        elif plan:
            blocks[name] = ("block", holding.planning_mean(blocks[f"{name}_sim"]))
        else:
            raise InputError(
                f"deposit.grades.{name} has no column, so its estimate is the mean of the planning "
                "realisations; give a column, or raise realisations.plan"
            )
    if "realisation" not in blocks.dims and model.stacked:
        raise model.repeated(
            ". If they are stacked realisations, name their column as "
            f"deposit.grades.{next(iter(deposit.grades))}.realisations"
        )
    if "realisation" not in blocks.dims and plan + test:
        raise InputError(
            f"no grade names its realisations in {path.name}; give one a pattern such as "
            'realisations: "cu_*", or set realisations to {plan: 0, test: 0}'
        )
    if rock := model.file.find("rock"):
        blocks["rock"] = ("block", model.heaviest(model.file.table.text(rock)).astype(str))
    blocks["ore_probability"] = _ore_probability(model, blocks, deposit, geostat, holding)
    if "class" not in deposit.keep and (classes := _classes(model, deposit)) is not None:
        blocks["class"] = ("block", model.heaviest(classes).astype(str), {"rule": "as in its file"})
    kept = [name for name in deposit.keep if name not in blocks.variables]
    return blocks.assign({name: ("block", _kept(model, name)) for name in kept})


def _unwanted(file: DepositFile, deposit: DepositConfig, share: _Share) -> set[str]:
    """The realisations that are not held, but for each grade's first, which tells rock from air."""
    every, wanted = set[str](), set[str]()
    try:
        places = share.places(_column_count(file, deposit))
        for name in deposit.grades:
            columns = _numbered_columns(file, name)
            every.update(columns[1:])
            wanted.update(columns[places[p]] for p in share.held if places[p] < len(columns))
        return every - wanted - {file.table.find(name) for name in deposit.keep}
    except InputError:  # which is raised again in its turn, after any fault in the rows
        return set()


def _column_count(file: DepositFile, deposit: DepositConfig) -> int:
    """How many columns of realisations every simulated grade has."""
    simulated = (name for name, grade in deposit.grades.items() if grade.realisations)
    return min((len(_numbered_columns(file, name)) for name in simulated), default=0)


def _numbered_columns(file: DepositFile, name: str) -> list[str]:
    return [c for c in file.realisation_columns(name) if any(map(str.isdecimal, c))]


def _grade(
    model: BlockFile, name: str, deposit: DepositConfig, share: _Share
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """The estimate (row,) and the realisations (held, row), each if the file has it."""
    file, config = model.file, deposit.grades[name]
    estimate, realisations = None, None
    if config.realisations and share.count:
        columns = _numbered_columns(file, name)
        found = f"{len(columns)} columns like {config.realisations}"
        _require_enough(len(columns), share.count, f"{file.table.source} has {found}", name)
        columns = [columns[place] for place in share.places(_column_count(file, deposit))]
        realisations = np.empty((0, len(file.table)))
        if share.held:
            realisations = file.grade_columns(name, [columns[p] for p in share.held], columns[0])
    if config.column or not config.realisations:
        [estimate] = file.grade_columns(name, [file.grade_column(name)])
    return estimate, realisations


def _stacked_grade(
    model: BlockFile, name: str, deposit: DepositConfig, share: _Share
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """As `_grade`. A column that differs from one repeat to the next holds realisations."""
    file, config = model.whole, deposit.grades[name]
    columns = file.realisation_columns(name)
    if len(columns) > 1:
        raise model.repeated()
    if config.realisations and not columns:
        remedy = f"correct deposit.grades.{name}.realisations"
        file.table.require(config.realisations, remedy=remedy)
    own = [file.grade_column(name)] if config.column or not columns else []
    stacks = {
        c: file.grade_columns(name, [c])[0][model.layers] for c in dict.fromkeys(own + columns)
    }
    varying = [c for c, stack in stacks.items() if np.ptp(np.nan_to_num(stack), axis=0).any()]
    if len(varying) > 1:
        raise InputError(
            f"{file.table.source}: {own[0]} differs between realisations, so it is no estimate; "
            f"remove deposit.grades.{name}.column"
        )
    if not (varying and share.count):
        return next(iter(stacks.values()))[0], None
    found = f"{file.table.source} has {len(model.layers)} stacked realisations"
    _require_enough(len(model.layers), share.count, found, name)
    places = share.places(len(model.layers))
    realisations = stacks.pop(varying[0])[[places[p] for p in share.held]]
    return next((stack[0] for stack in stacks.values()), None), realisations


def _require_enough(available: int, count: int, found: str, name: str) -> None:
    if available < count:
        raise InputError(
            f"{found}, but realisations.plan and realisations.test need {count}; lower them, or "
            f"correct deposit.grades.{name}.realisations"
        )


def _ore_probability(
    model: BlockFile,
    blocks: xr.Dataset,
    deposit: DepositConfig,
    geostat: GeostatConfig,
    holding: Holding,
) -> xr.DataArray:
    """The file's own; or the share of the planning realisations that are ore; or 0 and 1."""
    if column := model.file.find("ore_probability"):
        table, values = model.file.table, model.file.amounts("ore_probability")
        if (rows := np.flatnonzero(values > 1 + 1e-6)).size:
            raise table.error(rows, f"{column} is {values[rows[0]]:g}; give a share from 0 to 1")
        if missing := np.isnan(values).sum():
            log.warning(
                f"{table.source}: {missing:,} values of {column} are missing, and count as 0"
            )
        return xr.DataArray(model.mean(values).clip(max=1), dims="block", attrs={"ore": "ore"})
    first = next(iter(deposit.grades))
    [(grade, cutoff)] = (geostat.cutoff or {first: float(blocks[first].mean())}).items()
    if holding.plan.count and f"{grade}_sim" in blocks:
        probability = xr.DataArray(
            holding.planning_mean(blocks[f"{grade}_sim"] >= cutoff), dims="block"
        )
    else:
        probability = (blocks[grade] >= cutoff).astype(float)
    if not probability.any():
        log.warning(f"no block reaches the cut-off of {cutoff:g} for {grade}; check its unit")
    return probability.assign_attrs(ore=f"{grade} >= {cutoff:g}")


def _classes(model: BlockFile, deposit: DepositConfig) -> np.ndarray | None:
    """(row,) by name, or as 1, 2 and 3 in a column that the config names. The rest is inferred."""
    if not (column := model.file.find("class")):
        return None
    names = {name[:3]: name for name in CLASSES}
    if "class" in deposit.columns:
        names |= {"1": CLASSES[0], "2": CLASSES[1], "3": CLASSES[2]}
    starts = pd.Series(model.file.table.text(column)).str.casefold().str.removesuffix(".0").str[:3]
    if starts.isin(list(names)).any():
        return starts.map(names).fillna(CLASSES[2]).to_numpy()
    if "class" in deposit.columns:
        raise InputError(
            f"{model.file.table.source}: {column} holds none of {', '.join(CLASSES)}, 1, 2 and 3; "
            "correct deposit.columns.class"
        )
    return None


def _kept(model: BlockFile, name: str) -> np.ndarray:
    """(block,) text, or numbers with NaN for none. Names and whole numbers are not averaged."""
    table = model.file.table
    column = table.require(name, remedy="correct its name in the config")
    if table.typed(table.columns.index(column)).type == pa.string():
        return model.heaviest(table.text(column)).astype(str)
    values = table.numbers(column, optional=True)
    values[is_code(values) & (values <= -99)] = np.nan
    if not np.nan_to_num(values % 1).any():
        return model.heaviest(values)
    known = model.mean(np.isfinite(values) * 1.0)
    return model.mean(values) / np.where(known > 0, known, np.nan)
