"""The orebody stage, shared among the ranks and kept as it goes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from typing import Any

from pithedge.ranks import ALONE, Ranks
from pithedge.solvers.parallel.checkpoints import Checkpoint
from pithedge.workers import thread_count
from pithedge_experiments.config.study import OrebodyConfig
from pithedge_experiments.launch.together import on_leader
from pithedge_experiments.orebody import Orebody, build_orebody
from pithedge_experiments.orebody.holding import Holding, Row, without_realisations
from pithedge_experiments.progress import Progress
from pithedge_experiments.store.cache import Cache
from pithedge_experiments.store.folder import RunFolder
from pithedge_experiments.store.netcdf import write_netcdf
from pithedge_geostat.threads import Mapper, spread

_MOST_ROUNDS = 32
_TASKS_A_THREAD = 8  # in a round, at the least, so that little time goes in waiting for the last


def configured_orebody(
    config: OrebodyConfig, progress: Progress, cache: Cache, *, shared: bool = False
) -> Orebody:
    """If `shared`, each rank holds only its own realisations."""
    deposit, ranks = config.deposit, cache.ranks
    generated = deposit.synthetic is not None and deposit.synthetic.seed is None
    estimated_from = [deposit, config.geostat, config.seed if generated else None]
    kriged = cache.folder_for("orebody", estimated_from)
    inputs = [estimated_from, config.realisations, None if deposit.blocks else config.seed]
    folder = cache.folder_for("orebody", [inputs, "realisations"])
    rows, built = Checkpoint(folder and folder / "realisations.zip"), list[Orebody]()
    counts = config.realisations
    holding = Holding.of(counts.plan, counts.test, ranks if shared else ALONE)

    def build(checkpoints: Path | None) -> Orebody:
        orebody = build_orebody(
            deposit,
            config.geostat,
            plan=counts.plan,
            test=counts.test,
            test_from=counts.test_from,
            seed=config.seed,
            progress=progress,
            kriging=shared_mapper(ranks, kriged),
            simulating=shared_mapper(
                ranks, checkpoints, lambda tile, rank: tile.only(holding.held_by(rank))
            ),
            ranks=holding.plan.ranks,
        )
        built.append(orebody)
        if folder and holding.count:
            holding.written(orebody.blocks, rows.write, ranks)
        return Orebody(without_realisations(orebody.blocks), orebody.files)

    bare = cache.kept("orebody", "orebody", inputs, build)
    if not (built or holding.count):
        return replace(bare, holding=holding)
    if not built and on_leader(ranks, lambda: rows.read() is not None):
        return Orebody(holding.filled(bare.blocks, rows.read, ranks), bare.files, holding)
    if not built:
        build(None)
    return built[0]


def write_blocks(folder: RunFolder, orebody: Orebody, ranks: Ranks) -> None:
    """All the ranks make this call."""
    holding = orebody.holding
    assert holding

    def write(rows: Iterator[Row]) -> None:
        with folder.writing("blocks.nc") as path:
            write_netcdf(path, orebody.blocks, holding.count, rows)

    holding.written(orebody.blocks, write, ranks)


def shared_mapper(
    ranks: Ranks, folder: Path | None, cut: Callable[[Any, int], Any] = lambda whole, rank: whole
) -> Mapper:
    """Does tasks in rounds, on all ranks and threads. A round in `folder` is not done again.

    Each rank gets what `cut` leaves it of each outcome. Rounds are known by their place in the
    order of calls, so one folder serves one set of inputs.
    """
    calls = count()

    def dealt(part: list, source: int) -> list:
        return ranks.scattered(lambda rank: [cut(outcome, rank) for outcome in part], source)

    def do_round(work: Callable[[Any], Any], tasks: Sequence, name: str) -> list:
        """A round is kept as the number of its parts, and then each part, from one rank."""
        file = Checkpoint(folder and folder / name)
        if size := on_leader(ranks, file.read):
            parts = [dealt(file.read(k + 1) if ranks.leads else [], 0) for k in range(size)]
        else:
            own, size = spread(work, tasks[ranks.rank :: ranks.size]), ranks.size
            parts = [dealt(own, source) for source in range(size)]
            handed = (ranks.handed(lambda: own, source, 0) for source in range(size * bool(folder)))
            (file if ranks.leads else Checkpoint(None)).write(chain([size], handed))
        return [parts[k % size][k // size] for k in range(sum(map(len, parts)))]

    def mapper(work: Callable[[Any], Any], tasks: Sequence) -> Iterator:
        call, least = next(calls), _TASKS_A_THREAD * ranks.size * on_leader(ranks, thread_count)
        step = max(-(-len(tasks) // _MOST_ROUNDS), least)
        start = 0
        while start < len(tasks):
            # A round that was kept may be of another size, from a run on other ranks.
            done = do_round(work, tasks[start : start + step], f"{call}-{start}.zip")
            start += len(done)
            yield from done

    return mapper
