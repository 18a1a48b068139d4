"""The orebody, and the state of the pit, from the folder of a long-term run."""

import json
import logging
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
import xarray as xr
from pydantic import PositiveInt, ValidationError, ValidationInfo, field_validator

from pithedge import Blocks, InputError
from pithedge.operations.blending import WorkingPit
from pithedge.storage import file_digest
from pithedge_experiments.areas import blocks_in, shares_gone
from pithedge_experiments.config.document import read_document
from pithedge_experiments.config.faults import suggest
from pithedge_experiments.config.mine import MineConfig, override_mine
from pithedge_experiments.config.section import Section
from pithedge_experiments.config.study import RealisationsConfig
from pithedge_experiments.schedule_file import read_schedule
from pithedge_experiments.store.folder import SUMMARY

log = logging.getLogger(__name__)

_KEPT = ("slope", "barred", "mined_out", "dilution", "ore_loss")


class RunConfig(Section):
    """The pit at the start of one period of a long-term plan."""

    folder: Path
    """What `pithedge run` or `pithedge orebody` wrote."""
    plan: str | None = None
    """Default: the one with the best mean NPV."""
    period: PositiveInt = 1
    """The blocks of earlier periods are gone."""
    within: Literal["period", "pit", "anywhere"] = "period"
    """What may be dug: the blocks of this period, of any period, or any that is not barred."""

    @field_validator("folder")
    @classmethod
    def _is_a_run(cls, folder: Path, info: ValidationInfo) -> Path:
        found = ((info.context or {}).get("folder", Path.cwd()) / folder.expanduser()).resolve()
        if not all((found / name).is_file() for name in ("blocks.nc", "config.yaml", SUMMARY)):
            raise ValueError(
                f"{found} is not a finished long-term run; a path is relative to the config"
            )
        return found

    def files(self) -> list[Path]:
        plan = self._plan()
        schedule = [self._schedule(plan)] if plan else []
        return [self.folder / "blocks.nc", *schedule, *self._mine(plan).input_files()]

    def read(self) -> tuple[WorkingPit, RealisationsConfig, str]:
        """The pit with all its realisations, what they are for, and the unit of length."""
        try:
            orebody = xr.load_dataset(self.folder / "blocks.nc", engine="h5netcdf")
            config = read_document(self.folder / "config.yaml").data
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
        if plan:
            schedule, period = read_schedule(self._schedule(plan)), np.full(len(blocks), np.inf)
            period[schedule.rows.ids(blocks)] = schedule.period
            planned = {"period": period == self.period, "pit": period < np.inf, "anywhere": True}
            gone = np.maximum(gone, period < self.period)
            pit = WorkingPit(blocks, mine.slope.build(), gone, within & planned[self.within])
        pit = replace(pit, dilution=mine.dilution, ore_loss=mine.ore_loss)
        if plan and not pit.diggable.any():
            raise InputError(
                f"pit.run: {plan} mines nothing in period {self.period}; choose another"
            )
        return pit, counts, orebody.attrs["length_unit"]

    def _mine(self, plan: str | None) -> MineConfig:
        """The keys of that plan's `mine` section that hold for a short horizon too."""
        path = self.folder / "config.yaml"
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
        summary = json.loads((self.folder / SUMMARY).read_text(encoding="utf-8"))
        for file in files:
            if (was := summary.get("inputs", {}).get(str(file))) and was != file_digest(file):
                raise InputError(
                    f"pit.run: {file} has changed since {self.folder} was planned with it; "
                    "restore it, or run that study again"
                )

    def _schedule(self, plan: str) -> Path:
        return self.folder / "plans" / plan / "schedule.csv"

    def _plan(self) -> str | None:
        try:
            summary = json.loads((self.folder / SUMMARY).read_text(encoding="utf-8"))
            plans = list(summary["plans"])
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{self.folder / SUMMARY} lists no plans; run its study again"
            ) from None
        if not plans and (self.plan or self.period > 1):
            raise InputError(
                f"pit.run: {self.folder} holds only an orebody; remove plan and period"
            )
        plan = self.plan or summary.get("best")
        if plans and plan not in plans:
            raise InputError(f"pit.run.plan: the run has no plan {plan!r}; {suggest(plan, plans)}")
        if plans and not self._schedule(plan).is_file():
            raise InputError(f"there is no file {self._schedule(plan)}; run its study again")
        return plan
