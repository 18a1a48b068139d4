"""A plan in the forms that other software opens: CSV, Parquet, Excel, VTK, DXF and OMF."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr

from pithedge.errors import InputError
from pithedge.io.vtk import unstructured_grid
from pithedge.io.workbook import workbook
from pithedge_experiments.orebody.block_model.lattice import turned
from pithedge_experiments.orebody.tables import quietly
from pithedge_experiments.outcomes.business import Business
from pithedge_experiments.outcomes.comparison import Outcome
from pithedge_experiments.run.business_files import business_files
from pithedge_experiments.run.drawings import drawings
from pithedge_experiments.run.model_rows import ModelRows, apart, block_file
from pithedge_experiments.store.folder import Content
from pithedge_experiments.study import Study

log = logging.getLogger(__name__)

_PIT = "pit"


@dataclass(frozen=True, eq=False)
class Exports:
    """Serves all the plans of a study, so that the user's model is read again only once."""

    study: Study

    def files(self, schedule: pd.DataFrame, outcome: Outcome) -> Iterator[tuple[str, Content]]:
        """The name and content of each, from that of schedule.csv."""
        shares = schedule[list(outcome.mine.destination_names)].set_axis(schedule["block"])
        evaluation, phase = outcome.evaluation.dataset, outcome.schedule.phase
        plan = pd.DataFrame(
            {
                "period": schedule["period"].to_numpy(np.int32),
                "destination": shares.to_numpy().argmax(axis=1).astype(np.int32) + 1,
            },
            index=shares.index,
        ).join(shares.add_prefix("share_"))
        plan = plan.reindex(self._blocks.index, fill_value=0)
        plan = plan if phase is None else plan.assign(phase=phase.astype(np.int32))
        rows, beside = self._model[0], self._beside_rows(plan, list(shares))
        yield "blocks.csv", rows.as_csv(beside)
        yield "blocks.parquet", rows.as_parquet(beside)
        sheets = self._sheets(plan[plan["period"] > 0], list(shares), evaluation)
        case = Business(self.study, outcome.mine, outcome.schedule, outcome.evaluation)
        files, more = business_files(case)
        yield from files.items()
        first = {"Summary": sheets["Summary"]} | more
        yield "schedule.xlsx", workbook(first | sheets | {"Evaluation": _means(evaluation)})
        if outcome.mine.stockpiles and (reclaimed := outcome.schedule.reclaimed) is not None:
            tonnes = pd.DataFrame(reclaimed.mean(axis=0), columns=list(outcome.mine.stockpiles))
            tonnes.index = pd.RangeIndex(1, len(tonnes) + 1, name="period")
            yield "reclaimed.csv", tonnes.to_csv(lineterminator="\n").encode()
        yield "blocks.vtu", self._boxes(plan)
        yield from drawings(outcome.schedule, outcome.mine.blocks, self._numbers(plan))

    @cached_property
    def _blocks(self) -> pd.DataFrame:
        """What the study knows of each block, without its realisations."""
        deposit, blocks = self.study.config.deposit, self.study.orebody.blocks
        names = [
            *"xyz",
            "tonnes",
            *deposit.grades,
            "ore_probability",
            "rock",
            "class",
            *deposit.keep,
        ]
        return pd.DataFrame({name: blocks[name].to_numpy() for name in names if name in blocks})

    @cached_property
    def _model(self) -> tuple[ModelRows, np.ndarray]:
        """The user's rows if there are any, else the study's; and the block of each, or -1."""
        deposit, ranks = self.study.config.deposit, self.study.holding.plan.ranks.size
        if deposit.blocks:
            try:
                with quietly():
                    model = block_file(deposit.blocks, deposit, whole=ranks == 1)
            except InputError:
                model = None
            if model is None or not np.array_equal(model.tonnes, self._blocks["tonnes"]):
                log.warning(
                    f"{deposit.blocks.name} has changed since it was read, so blocks.csv and "
                    "blocks.parquet hold the blocks that were planned, and not its rows"
                )
            elif not model.stacked:
                return ModelRows.of(model, ranks), model.block_of_rows()
        columns = {str(name): pa.array(own.to_numpy()) for name, own in self._blocks.items()}
        return ModelRows(columns, len(self._blocks)), self._blocks.index.to_numpy()

    def _beside_rows(self, plan: pd.DataFrame, destinations: list[str]) -> dict[str, pa.Array]:
        block = self._model[1]
        values = plan.reindex(block, fill_value=0)
        added = {name: pa.array(column.to_numpy()) for name, column in values.items()}
        added["destination"] = pa.array([None, *destinations]).take(added["destination"])
        return {"block": pa.array(block, mask=block < 0), **added}

    def _sheets(
        self, mined: pd.DataFrame, destinations: list[str], evaluation: xr.Dataset
    ) -> dict[str, pd.DataFrame]:
        """Totals by period, destination and source, then each period's blocks from the top."""
        config = self.study.config
        units = {name: f"{name} ({grade.unit})" for name, grade in config.deposit.grades.items()}
        mined = mined.assign(destination=np.array(destinations)[mined["destination"] - 1])
        blocks = self._blocks.loc[mined.index].rename(columns=units)
        feeds = {n: to.stockpile.feeds for n, to in config.destinations.items() if to.stockpile}
        planned = _totals(mined, blocks, destinations, list(units.values()))
        summary = _flows(evaluation, feeds, units).merge(planned, "left")
        blocks.columns = apart(list(blocks), ["block", *mined])
        table = pd.concat([blocks.iloc[:, :3], mined, blocks.iloc[:, 3:]], axis=1)
        table = table.sort_values("z", ascending=False, kind="stable").reset_index(names="block")
        last = np.max(mined["period"].to_numpy(), initial=config.mine.periods)
        return {"Summary": summary} | {
            f"Period {period}": table[table["period"] == period] for period in range(1, last + 1)
        }

    def _boxes(self, plan: pd.DataFrame) -> bytes:
        attributes = self.study.orebody.blocks.attrs
        size, bearing = np.array(attributes["block_size"]), attributes.get("bearing", 0.0)
        xyz = self._blocks[["x", "y", "z"]].to_numpy()
        cells = np.rint(turned(xyz - xyz[0], bearing) / size).astype(np.int64)
        low = cells.min(axis=0)
        plan = plan.assign(block=plan.index.astype(np.int32))
        return unstructured_grid(
            cells - low,
            lambda nodes: xyz[0] + turned((nodes + low - 0.5) * size, -bearing),
            self._numbers(plan),
        )

    def _numbers(self, plan: pd.DataFrame) -> dict[str, np.ndarray]:
        numbers = self._blocks.iloc[:, 3:].select_dtypes("number")
        numbers.columns = apart(list(numbers), list(plan))
        return {str(name): values.to_numpy() for name, values in plan.join(numbers).items()}


def _totals(
    mined: pd.DataFrame, blocks: pd.DataFrame, destinations: list[str], grades: list[str]
) -> pd.DataFrame:
    parts = []
    for name in destinations:
        tonnes = blocks["tonnes"] * mined[f"share_{name}"]
        metal = blocks[grades].mul(tonnes, axis=0)
        sums = metal.assign(tonnes=tonnes).groupby(mined["period"]).sum()
        means = sums[grades].div(sums["tonnes"], axis=0).add_prefix("estimated ")
        means.insert(0, "planned tonnes in place", sums["tonnes"])
        parts.append(means.assign(destination=name, source=_PIT))
    return pd.concat(parts).reset_index()


def _flows(
    evaluation: xr.Dataset, feeds: Mapping[str, str], units: Mapping[str, str]
) -> pd.DataFrame:
    """The mean of what each destination receives from the pit, and each plant from its piles."""
    ore = {}  # (destination, source) → its tonnes and its metal
    for name in evaluation["destination"].to_numpy().tolist():
        own = evaluation.sel(destination=name, drop=True)
        ore[name, _PIT] = own["tonnes"], own["tonnes"] * own["grade"].fillna(0)
        for pile in (pile for pile, plant in feeds.items() if plant == name):
            taken = evaluation.sel(stockpile=pile, drop=True)
            tonnes, metal = ore[name, _PIT]
            held = taken["reclaimed"] * taken["reclaimed_grade"].fillna(0)
            ore[name, f"stockpile {pile}"] = taken["reclaimed"], held
            ore[name, _PIT] = tonnes - taken["reclaimed"], metal - held
    parts = []
    for (name, source), (tonnes, metal) in ore.items():
        mean = tonnes.mean("realisation").to_pandas()
        mean = mean.where(mean > 1e-9 * float(evaluation["tonnes"].max()), 0.0)
        grades = metal.mean("realisation").transpose("period", "element").to_pandas()
        grades = grades.div(mean.where(mean > 0), axis=0).rename(columns=units).add_prefix("mean ")
        parts.append(
            pd.DataFrame({"destination": name, "source": source, "tonnes": mean}).join(grades)
        )
    return pd.concat(parts).sort_index(kind="stable").reset_index()


def _means(evaluation: xr.Dataset) -> pd.DataFrame:
    """By period, over the realisations that the plan was judged on."""
    headings = {"cash": "cash", "penalty": "penalty", "mined": "tonnes mined"}
    headings |= {"tonnes": "tonnes to", "reclaimed": "tonnes from", "held": "tonnes held in"}
    headings |= {"class_feed": "feed that is", "class_cash": "cash that is"}
    wanted, parts = evaluation[[name for name in headings if name in evaluation]], []
    for name, values in wanted.mean("realisation").items():
        means = values.transpose("period", ...).to_pandas()
        heading = f"mean {headings[str(name)]}"
        is_series = isinstance(means, pd.Series)
        parts.append(means.rename(heading) if is_series else means.add_prefix(f"{heading} "))
    return pd.concat(parts, axis=1).reset_index()
