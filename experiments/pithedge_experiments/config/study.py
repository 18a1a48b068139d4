"""The top level of a config."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, NonNegativeInt

from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.config.destinations import DestinationConfig
from pithedge_experiments.config.document import Fault
from pithedge_experiments.config.finance import Currency, FinanceConfig
from pithedge_experiments.config.geostat import GeostatConfig
from pithedge_experiments.config.header import Header
from pithedge_experiments.config.mine import MineConfig, override_mine
from pithedge_experiments.config.names import DestinationName, PlanName
from pithedge_experiments.config.patterns import select, value_at
from pithedge_experiments.config.plans import AnyPlan
from pithedge_experiments.config.references import PRICE_COLUMNS, schedule_faults
from pithedge_experiments.config.section import Section


class RealisationsConfig(Section):
    """How many realisations there are, and what each is for."""

    plan: NonNegativeInt = 10
    """The first ones, which plans are made on."""
    test: NonNegativeInt = 20
    """The next ones, which no plan sees and all are judged on."""
    test_from: Literal["next", "last"] | None = None
    """Which of a ready block model's realisations are for testing: those after the planning ones,
    or those counted back from its last. Default: `next`, or `last` in a sweep that varies `plan`.
    """


class OrebodyConfig(Header):
    """As much of a study as it takes to build the blocks."""

    kind: Literal["schedule"] = "schedule"
    deposit: DepositConfig
    """The ground."""
    geostat: GeostatConfig = GeostatConfig()
    """How samples become estimates and realisations."""
    realisations: RealisationsConfig = RealisationsConfig()
    """Default: 10 and 20, or none for a block model that brings none."""

    @classmethod
    def with_defaults(cls, data: dict[str, Any]) -> dict[str, Any]:
        return with_default_realisations(data)

    @classmethod
    def reference_faults(cls, data: dict[str, Any]) -> Iterable[Fault]:
        mine = getattr(cls.model_fields.get("mine"), "annotation", MineConfig)
        return schedule_faults(data, mine)

    def input_files(self) -> list[Path]:
        return list(dict.fromkeys([*super().input_files(), *self.geostat.input_files()]))


class StudyConfig(OrebodyConfig):
    """A deposit, a mine, and the plans to compare."""

    mine: MineConfig
    """Slopes, periods, and the cost and limits of mining."""
    routing: Literal["optimal", "cutoff"] = "optimal"
    """Split each period's blocks in the best way, or send each to the first cut-off it reaches."""
    destinations: Annotated[dict[DestinationName, DestinationConfig], Field(min_length=1)]
    """Where rock can go, besides waste."""
    plans: Annotated[dict[PlanName, AnyPlan], Field(min_length=1)]
    """Default: a deterministic `baseline` and, given planning realisations, a `hedged` plan."""
    finance: FinanceConfig | None = None
    """Default: NPV is before capital, tax and closure."""
    currency: Currency = "$"
    """The label of all money, such as `AUD` or `€`. Nothing is converted."""

    @classmethod
    def with_defaults(cls, data: dict[str, Any]) -> dict[str, Any]:
        data = super().with_defaults(data)
        plans = {"baseline": {"model": "deterministic"}}
        if not any(str(count) == "0" for _, count in select(data, "realisations.plan")):
            plans["hedged"] = {"model": "scenarios"}
        return {"plans": plans} | _keeping_columns(data)

    def mine_of(self, plan: str | None) -> MineConfig:
        """The `mine` section, with that plan's own keys."""
        if plan is None or not self.plans[plan].mine:
            return self.mine
        written = self.mine.model_dump(exclude_none=True, by_alias=True)
        return type(self.mine)(**override_mine(written, self.plans[plan].mine))

    def input_files(self) -> list[Path]:
        own = (file for plan in self.plans for file in self.mine_of(plan).input_files())
        return list(dict.fromkeys([*super().input_files(), *own]))


def _keeping_columns(data: dict[str, Any]) -> dict[str, Any]:
    """A column that a key names is kept from the block model without being asked for twice."""
    places = ("mine.phases.column", "plans.*.mine.phases.column", *PRICE_COLUMNS)
    columns = [name for at in places for _, name in select(data, at) if isinstance(name, str)]
    kept = value_at(data, "deposit.keep") or []
    if not (columns and value_at(data, "deposit.blocks") and isinstance(kept, list)):
        return data
    more = [name for name in dict.fromkeys(columns) if name not in kept]
    return data | {"deposit": data["deposit"] | {"keep": [*kept, *more]}}


def with_default_realisations(data: dict[str, Any]) -> dict[str, Any]:
    """A ready block model that names no realisations has none."""
    ready_made = any(file for _, file in select(data, "deposit.blocks"))
    simulated = any(columns for _, columns in select(data, "deposit.grades.*.realisations"))
    return {"realisations": {"plan": 0, "test": 0}} | data if ready_made and not simulated else data
