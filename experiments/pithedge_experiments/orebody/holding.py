"""Which of a study's realisations each rank holds, and their way to and from the leader's files."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from pithedge.ranks import ALONE, Ranks
from pithedge.share import Share
from pithedge.storage import digest
from pithedge_experiments.launch.together import on_leader

Row = dict[str, np.ndarray]  # one realisation: (block,) of each simulated variable


@dataclass(frozen=True)
class Holding:
    """Each rank has a share of the planning realisations, and then one of the test ones.

    A position counts them all, in that order. Every rank makes the same calls in the same order.
    """

    plan: Share
    test: Share

    @classmethod
    def of(cls, plan: int, test: int, ranks: Ranks = ALONE) -> "Holding":
        return cls(Share(plan, ranks), Share(test, ranks))

    @property
    def count(self) -> int:
        return self.plan.count + self.test.count

    @property
    def held(self) -> list[int]:
        return self.held_by(self.plan.ranks.rank)

    def held_by(self, rank: int) -> list[int]:
        """Positions. Where they are not shared out, every rank holds them all."""
        rank = 0 if self.plan.is_whole else rank
        plan, test = self.plan.held_by(rank), self.test.held_by(rank)
        return [*plan, *(self.plan.count + k for k in test)]

    def planning(self, blocks: xr.Dataset) -> xr.Dataset:
        return blocks.isel(realisation=slice(self._first_test), missing_dims="ignore")

    def testing(self, blocks: xr.Dataset) -> xr.Dataset:
        return blocks.isel(realisation=slice(self._first_test, None), missing_dims="ignore")

    def planning_mean(self, values: xr.DataArray) -> np.ndarray:
        """(block,) over all the planning realisations, of (realisation, block) values."""
        return self.plan.mean(values.to_numpy()[: self._first_test])

    def fingerprint(self, blocks: xr.Dataset, *, test: bool) -> str:
        """Of the blocks, with or without the test realisations. It is alike on any ranks."""
        parts = [(self.plan, self.planning(blocks)), *[(self.test, self.testing(blocks))] * test]
        rows = [
            share.ranks.pooled(
                [digest(sorted(_row(part, k).items())) for k in range(len(share.own))]
            )
            for share, part in parts
        ]
        variables = without_realisations(blocks).variables
        return digest([sorted(variables.items()), blocks.attrs, rows])

    def written(
        self, blocks: xr.Dataset, write: Callable[[Iterator[Row]], None], by: Ranks
    ) -> None:
        """The leader of those ranks is given every realisation in turn, and keeps none."""
        rows = self._rows(blocks)

        def lead() -> None:
            try:
                write(rows)
            finally:
                deque(rows, 0)

        if not (by.leads or self.plan.is_whole):
            deque(rows, 0)
        on_leader(by, lead)

    def filled(self, bare: xr.Dataset, read: Callable[[int], Row], by: Ranks) -> xr.Dataset:
        """Blocks that are `without_realisations`, given this rank's as the leader reads them."""
        blocks, held = bare.drop_dims("realisation"), self.held
        for name in simulated(bare):
            room = np.empty((len(held), bare.sizes["block"]), bare[name].dtype)
            blocks[name] = bare[name].dims, room, bare[name].attrs
        for rank in range(by.size):
            for place, position in enumerate(self.held_by(rank)):
                for name, values in (by.handed(partial(read, position), 0, rank) or {}).items():
                    blocks[name].data[place] = values
        return blocks[list(bare.data_vars)].assign_coords(realisation=held)

    @property
    def _first_test(self) -> int:
        return len(self.plan.held_by(self.plan.ranks.rank))

    def _rows(self, blocks: xr.Dataset) -> Iterator:
        for share, part in ((self.plan, self.planning(blocks)), (self.test, self.testing(blocks))):
            for rank in range(share.ranks.size):
                for k in range(len(share.owned_by(rank))):
                    yield share.ranks.handed(partial(_row, part, k), rank, 0)


def simulated(blocks: xr.Dataset) -> list[str]:
    return [str(name) for name, values in blocks.data_vars.items() if "realisation" in values.dims]


def without_realisations(blocks: xr.Dataset) -> xr.Dataset:
    """It still has the simulated variables, with no rows."""
    return blocks.isel(realisation=slice(0), missing_dims="ignore")


def _row(blocks: xr.Dataset, k: int) -> Row:
    return {name: blocks[name].data[k] for name in simulated(blocks)}
