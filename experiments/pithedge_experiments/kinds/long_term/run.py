"""The orebody, the pit and one period of a plan, from the folder of a long-term run."""

import json
import logging
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import (
    Field,
    PositiveInt,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from pithedge import Blocks, InputError
from pithedge.io.table import read_table
from pithedge.operations.blending import WorkingPit
from pithedge.storage import file_digest
from pithedge_experiments.areas import blocks_in, mined_shares, shares_gone
from pithedge_experiments.config.destinations import DestinationConfig
from pithedge_experiments.config.document import read_document
from pithedge_experiments.config.faults import suggest
from pithedge_experiments.config.kinds import Kind
from pithedge_experiments.config.limits import Fraction
from pithedge_experiments.config.mine import MineConfig, override_mine
from pithedge_experiments.config.section import InputFile, Section
from pithedge_experiments.config.study import RealisationsConfig
from pithedge_experiments.kinds.long_term.feedback import MINED, STOCKS, read_stocks
from pithedge_experiments.kinds.long_term.period import Period
from pithedge_experiments.schedule_file import BlockRows, read_schedule
from pithedge_experiments.store.folder import SUMMARY

log = logging.getLogger(__name__)

_KEPT = ("slope", "barred", "mined_out", "dilution", "ore_loss")


class Handover(NamedTuple):
    pit: WorkingPit  # with all its realisations
    realisations: RealisationsConfig  # what they are for
    length_unit: str
    period: Period | None = None  # if there is a plan


class RunConfig(Section):
    """The pit at the start of one period of a long-term plan. Give `folder` or `study`."""

    folder: Path | None = None
    """What `pithedge run` or `pithedge orebody` wrote."""
    study: InputFile | None = None
    """The config of a long-term study. It is run first, into the folder `long-term`."""
    plan: str | None = None
    """Default: the one with the best mean NPV."""
    period: PositiveInt = 1
    """The blocks of earlier periods are gone."""
    within: Literal["period", "pit", "anywhere"] = "period"
    """What may be dug: the blocks of this period, of any period, or any that is not barred."""
    phases: list[PositiveInt] | None = Field(None, min_length=1)
    """The only phases that may be dug. Default: all."""
    destination: str | None = None
    """The plant that is fed. Default: the first."""
    weeks: PositiveInt = 52
    """In one period of the plan."""
    tolerance: Fraction = 0.1
    """The share by which a grade may stray from the plan's, where the plant sets it no limit."""
    after: Path | None = None
    """An earlier short-horizon run. What it dug and stocked replaces what the plan expected."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.folder is None) == (self.study is None):
            raise ValueError("give either folder or study")
        return self

    @field_validator("folder", "after")
    @classmethod
    def _is_a_run(cls, folder: Path | None, info: ValidationInfo) -> Path | None:
        if folder is None:
            return None
        found = ((info.context or {}).get("folder", Path.cwd()) / folder.expanduser()).resolve()
        kind, names = "long-term run", ["blocks.nc", "config.yaml", SUMMARY]
        if info.field_name == "after":
            kind, names = (
                "run of builds, beds or moves in a long-term plan",
                [MINED, STOCKS, SUMMARY],
            )
        if not all((found / name).is_file() for name in names):
            raise ValueError(f"{found} is not a finished {kind}; a path is relative to the config")
        return found

    @property
    def _home(self) -> Path:
        if self.folder is None:
            raise InputError("pit.run.study has not been run; use `pithedge run`, or give a folder")
        return self.folder

    def files(self) -> list[Path]:
        earlier = [self.after / MINED, self.after / STOCKS] if self.after else []
        if self.folder is None:
            return earlier
        plan = self._plan()
        schedule = [self._schedule(plan)] if plan else []
        return [self.folder / "blocks.nc", *schedule, *self._mine(plan).input_files(), *earlier]

    def read(self) -> Handover:
        try:
            orebody = xr.load_dataset(self._home / "blocks.nc", engine="h5netcdf")
            config = read_document(self._home / "config.yaml").data
            blocks, counts = (
                Blocks.from_dataset(orebody),
                RealisationsConfig(**config["realisations"]),
            )
        except (OSError, KeyError, TypeError) as error:
            raise InputError(f"{self.folder} is damaged ({error}); run its study again") from None
        plan = self._plan()
        mine = self._mine(plan)
        self._require_unchanged(mine.input_files())
        gone, within = np.zeros(len(blocks)), np.ones(len(blocks), bool)
        if mine.mined_out:
            gone = shares_gone(mine.mined_out, "the run's mine.mined_out", blocks, orebody)
        if mine.barred:
            within = ~blocks_in(mine.barred, "the run's mine.barred", blocks, orebody)
        if mine.dilution or mine.ore_loss:
            log.info(
                f"what is delivered has the run's mine.dilution of {mine.dilution:g} "
                f"and mine.ore_loss of {mine.ore_loss:g}"
            )
        pit = WorkingPit(blocks, mined=gone, within=within)
        pit = replace(pit, dilution=mine.dilution, ore_loss=mine.ore_loss)
        if not plan:
            return Handover(pit, counts, orebody.attrs["length_unit"])
        period = self._period(plan, config, replace(pit, slope=mine.slope.build()))
        if not (pit := self._opening(period)).diggable.any():
            what = "nothing more" if self.after else "nothing"
            where = " that these phases alone uncover" * bool(self.phases)
            raise InputError(
                f"pit.run: {plan} mines {what} in period {self.period}{where}; choose another"
            )
        return Handover(pit, counts, orebody.attrs["length_unit"], period)

    def _opening(self, period: Period) -> WorkingPit:
        """What an earlier run left of earlier periods is still to be dug."""
        pit, (number, phase) = period.untouched, period.schedule[["period", "phase"]].to_numpy().T
        gone = (number > 0) & (number < self.period)
        if self.after:
            gone = mined_shares(read_table(self.after / MINED), pit.blocks)
        due = (number > 0) & (number <= self.period)
        within = pit.within & {"period": due, "pit": number > 0, "anywhere": True}[self.within]
        if self.phases:
            for unknown in set(self.phases) - set(phase):
                raise InputError(f"pit.run.phases: the plan has no phase {unknown}; remove it")
            within &= np.isin(phase, self.phases)
        return replace(pit, mined=np.maximum(1 - pit.left, gone), within=within)

    def _period(self, plan: str, config: dict[str, Any], pit: WorkingPit) -> Period:
        try:
            destinations = {
                name: DestinationConfig.model_validate(keys).build()
                for name, keys in config["destinations"].items()
            }
        except (ValidationError, KeyError, AttributeError):
            raise InputError(
                f"{self.folder} has lost its destinations; run its study again"
            ) from None
        plants = [name for name, to in destinations.items() if not to.stockpile]
        if (plant := self.destination or plants[0]) not in plants:
            raise InputError(
                f"pit.run.destination: the run has no plant {plant!r}; {suggest(plant, plants)}"
            )
        given, every = read_schedule(self._schedule(plan)), pd.RangeIndex(len(pit.blocks))
        table, ids = given.rows.table, given.rows.ids(pit.blocks)
        if self.period > given.period.max(initial=0):
            raise InputError(
                f"pit.run: {plan} mines nothing in period {self.period}; choose another"
            )
        schedule = pd.DataFrame(0, every, ["period", "phase", "order"])
        schedule.loc[ids, "period"] = given.period
        if (path := self._schedule(plan).with_name("phases.csv")).is_file():
            rows = BlockRows.of(phases := read_table(path))
            for name in ("phase", "order"):
                schedule.loc[rows.ids(pit.blocks), name] = phases.whole_numbers(
                    phases.require(name)
                )
        shares = {name: table.numbers(table.require(name)) for name in destinations}
        reclaims = None
        if (path := self._schedule(plan).with_name("reclaimed.csv")).is_file():
            reclaims = pd.read_csv(path, index_col="period")
        earlier = _summary(self.after).get("long_term", {}) if self.after else {}
        return Period(
            config,
            self.period,
            self.weeks,
            self.tolerance,
            plant,
            destinations,
            pit,
            schedule,
            pd.DataFrame(shares, ids).reindex(every, fill_value=0.0),
            reclaims,
            read_stocks(self.after / STOCKS) if self.after else {},
            earlier.get("weeks", 0) if earlier.get("period") == self.period else 0,
        )

    def _mine(self, plan: str | None) -> MineConfig:
        """The keys of that plan's `mine` section that hold for a short horizon too."""
        path = self._home / "config.yaml"
        config = read_document(path).data
        changes = config.get("plans", {}).get(plan, {}).get("mine", {})
        written = override_mine(config.get("mine", {}), changes)
        kept = {key: written[key] for key in _KEPT if key in written}
        try:
            return MineConfig.model_validate(kept | {"periods": 1}, context={"folder": self.folder})
        except ValidationError as error:
            fault = error.errors()[0]
            raise InputError(
                f"pit.run: mine.{fault['loc'][0]} of {path} cannot be used: "
                f"{fault['msg'].removeprefix('Value error, ')}. Restore it, or run that study again"
            ) from None

    def _require_unchanged(self, files: list[Path]) -> None:
        """The plan fits its areas only as they were when it was made."""
        summary = _summary(self._home)
        for file in files:
            if (was := summary.get("inputs", {}).get(str(file))) and was != file_digest(file):
                raise InputError(
                    f"pit.run: {file} has changed since {self.folder} was planned with it; "
                    "restore it, or run that study again"
                )

    def _schedule(self, plan: str) -> Path:
        return self._home / "plans" / plan / "schedule.csv"

    def _plan(self) -> str | None:
        summary = _summary(self._home)
        if not isinstance(summary.get("plans"), dict):
            raise InputError(f"{self._home / SUMMARY} lists no plans; run its study again")
        plans = list(summary["plans"])
        of_a_plan = self.plan or self.period > 1 or self.phases or self.destination or self.after
        if not plans and of_a_plan:
            raise InputError(
                f"pit.run: {self.folder} holds only an orebody; remove plan and period, and any "
                "phases, destination or after"
            )
        plan = self.plan or summary.get("best")
        if plans and plan not in plans:
            raise InputError(f"pit.run.plan: the run has no plan {plan!r}; {suggest(plan, plans)}")
        if plan and not self._schedule(plan).is_file():
            raise InputError(f"there is no file {self._schedule(plan)}; run its study again")
        return plan


def _summary(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / SUMMARY).read_text(encoding="utf-8")))
    except (ValueError, TypeError):
        raise InputError(f"{folder / SUMMARY} is damaged; run its study again") from None


class FromRun(Kind):
    """A study whose `pit.run` may name a long-term study that has yet to be run."""

    @property
    def _run(self) -> RunConfig | None:
        return getattr(getattr(self, "pit", None), "run", None)

    def input_files(self) -> list[Path]:
        return [*super().input_files(), *(self._run.files() if self._run else [])]

    def long_term_study(self) -> Path | None:
        return self._run.study if self._run else None

    def following(self, folder: Path) -> Self:
        assert self._run
        run = self._run.model_copy(update={"folder": folder.resolve(), "study": None})
        return self.model_copy(update={"pit": dict(self)["pit"].model_copy(update={"run": run})})
