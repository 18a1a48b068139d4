"""The orebody, and the state of the pit, from the folder of a long-term run."""

import json
from pathlib import Path
from typing import Literal

import numpy as np
import xarray as xr
from pydantic import PositiveInt, ValidationInfo, field_validator

from pithedge import Blocks, InputError
from pithedge.operations.blending import WorkingPit
from pithedge_experiments.config.document import read_document
from pithedge_experiments.config.faults import suggest
from pithedge_experiments.config.mine import SlopeConfig, override_mine
from pithedge_experiments.config.section import Section
from pithedge_experiments.config.study import RealisationsConfig
from pithedge_experiments.run.folder import SUMMARY
from pithedge_experiments.run.schedule_file import read_schedule


class RunConfig(Section):
    """The pit at the start of one period of a long-term plan."""

    folder: Path
    """What `pithedge run` or `pithedge orebody` wrote."""
    plan: str | None = None
    """Default: the one with the best mean NPV."""
    period: PositiveInt = 1
    """The blocks of earlier periods are gone."""
    within: Literal["period", "pit", "anywhere"] = "period"
    """What may be dug: the blocks of this period, of any period, or any block at all."""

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
        return [self.folder / "blocks.nc", *([self._schedule(plan)] if plan else [])]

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
        pit, plan = WorkingPit(blocks), self._plan()
        if plan:
            changes = config.get("plans", {}).get(plan, {}).get("mine", {})
            slope = SlopeConfig(**override_mine(config["mine"], changes)["slope"]).build()
            schedule, period = read_schedule(self._schedule(plan)), np.full(len(blocks), np.inf)
            period[schedule.rows.ids(blocks)] = schedule.period
            within = {"period": period == self.period, "pit": np.isfinite(period), "anywhere": None}
            pit = WorkingPit(blocks, slope, period < self.period, within[self.within])
            if not pit.diggable.any():
                raise InputError(
                    f"pit.run: {plan} mines nothing in period {self.period}; choose another"
                )
        return pit, counts, orebody.attrs["length_unit"]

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
