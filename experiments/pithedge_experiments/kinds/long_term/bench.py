"""One bench of a long-term period, seen from above, for machine moves and blending beds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pithedge import InputError
from pithedge.operations.blending import WorkingPit
from pithedge.operations.blending.builds.site import PLANT
from pithedge_experiments.config.document import Fault
from pithedge_experiments.config.faults import suggest
from pithedge_experiments.config.section import Section
from pithedge_experiments.findings import Findings, amount
from pithedge_experiments.kinds.long_term.compliance import with_compliance
from pithedge_experiments.kinds.long_term.feedback import Dug
from pithedge_experiments.kinds.long_term.period import Period, Stock, delivered
from pithedge_experiments.kinds.long_term.run import RunConfig


class BenchPitConfig(Section):
    """In place of `deposit`: the ore of one bench of a [long-term plan](horizons.md)."""

    run: RunConfig
    """The plan, and its period."""
    bench: float | None = None
    """The z of its centroids. Default: the highest that has ore for the plant."""

    def read(self) -> "Bench":
        pit, counts, _, period = self.run.read()
        if period is None:
            raise InputError(f"pit.run: {self.run.folder} holds only an orebody; run its plans")
        sequence = period.sequence(pit)
        ore = sequence[period.destination[sequence] == PLANT]
        z = pit.blocks.centroids[ore, 2]
        if not len(ore):
            raise InputError(f"pit.run: period {period.number} has no ore left; choose another")
        on_it = abs(z - (z.max() if self.bench is None else self.bench)) < pit.blocks.size[2] / 2
        if not on_it.any():
            benches = ", ".join(f"{level:.10g}" for level in np.unique(z)[::-1])
            raise InputError(f"pit.bench: there is no ore at {self.bench:g}; choose from {benches}")
        return Bench(pit, period, ore[on_it], slice(counts.plan, counts.plan + counts.test))


def source_faults(data: dict[str, Any], needed: Iterable[str]) -> Iterable[Fault]:
    """Keys that are `needed` with a file of blocks have defaults in a long-term plan."""
    if bool(data.get("deposit")) == bool(data.get("pit")):
        yield ("deposit",), "give either this, or a long-term plan as pit.run"
    elif data.get("deposit"):
        yield from (((key,), "missing; add it") for key in needed if data.get(key) is None)


@dataclass(frozen=True, eq=False)
class Bench:
    """Its ore, as that reaches the plant. The period's other rock on or over it goes first."""

    pit: WorkingPit
    period: Period
    ids: np.ndarray  # in the plan's order
    test: slice  # of the realisations

    @cached_property
    def cells(self) -> np.ndarray:
        """(block, 2) the row and column, from 1 at the model's north-west corner."""
        x, y, _ = self.pit.blocks.cells.T.astype(np.int64)
        return np.column_stack([y.max() - y, x])[self.ids] + 1

    @property
    def tonnes(self) -> np.ndarray:
        return self.pit.feed_tonnes[self.ids]

    @property
    def phase(self) -> np.ndarray:
        return self.period.schedule["phase"].to_numpy()[self.ids]

    @property
    def ore(self) -> Stock:
        return delivered(self.pit, self.ids, self.pit.tonnes[self.ids])

    def grade(self, name: str, key: str) -> np.ndarray:
        if name not in (known := list(self.pit.blocks.estimate)):
            raise InputError(f"{key}: the blocks have no grade {name}; {suggest(name, known)}")
        return self.pit.diluted(self.pit.grade(name)[self.ids])

    def realisations(self, name: str) -> np.ndarray | None:
        """(realisation, block) the test realisations, if there are any."""
        sims = self.pit.blocks.realisations.get(name, np.empty((0, 0)))[self.test]
        return self.pit.diluted(sims[:, self.ids].astype(float)) if len(sims) else None

    def joined(
        self,
        findings: Findings,
        digs: pd.DataFrame,
        reclaims: pd.DataFrame,
        opening: Mapping[str, Stock],
    ) -> Findings:
        """As for `Dug`, but the blocks are the bench's, and their tonnes are as delivered."""
        pit, ids = self.pit, self.ids[digs["block"].to_numpy(int)]
        digs = digs.assign(
            block=ids, tonnes=digs["tonnes"] * pit.tonnes[ids] / pit.feed_tonnes[ids]
        )
        level, planned = pit.blocks.cells[:, 2], self.period.schedule["period"].to_numpy()
        due = pit.diggable & (planned > 0) & (planned <= self.period.number)
        first = pit.precedence.cone(
            due & (level == level[self.ids[0]]) | np.isin(np.arange(len(level)), self.ids)
        )
        first[self.ids] = False
        cleared = pd.DataFrame({"step": -1, "block": np.flatnonzero(first)})
        cleared = cleared.assign(
            destination=self.period.destination[first], tonnes=pit.tonnes[first]
        )
        note = (
            f"The bench at z = {pit.blocks.centroids[self.ids[0], 2]:.10g} has "
            f"{amount(self.tonnes.sum())} tonnes of ore. Its other rock, and all that is over it, "
            f"is taken to be dug first: {amount(cleared['tonnes'].sum())} tonnes."
        )
        digs = pd.concat(
            [rows for rows in (cleared, digs) if len(rows)] or [digs], ignore_index=True
        )
        findings = replace(findings, notes=[*findings.notes, note])
        return with_compliance(findings, Dug(self.period, pit, digs, reclaims, opening))
