"""The orebody stage, shared among the ranks and kept as it goes."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from pithedge.atomic import atomic_path
from pithedge.ranks import Ranks
from pithedge.solvers.parallel.run import thread_count
from pithedge.storage import restore, store
from pithedge_experiments.config.study import OrebodyConfig
from pithedge_experiments.launch.together import on_leader
from pithedge_experiments.orebody import Orebody, build_orebody
from pithedge_experiments.progress import Progress
from pithedge_experiments.store.cache import Cache
from pithedge_geostat.threads import Mapper, spread

_MOST_ROUNDS = 32
_TASKS_A_THREAD = 8  # in a round, at the least, so that little time goes in waiting for the last


def configured_orebody(config: OrebodyConfig, progress: Progress, cache: Cache) -> Orebody:
    deposit, ranks = config.deposit, cache.ranks
    generated = deposit.synthetic is not None and deposit.synthetic.seed is None
    estimated_from = [deposit, config.geostat, config.seed if generated else None]
    kriged = cache.folder_for("orebody", estimated_from)

    def build(checkpoints: Path | None) -> Orebody:
        return build_orebody(
            deposit,
            config.geostat,
            plan=config.realisations.plan,
            test=config.realisations.test,
            test_from=config.realisations.test_from,
            seed=config.seed,
            progress=progress,
            kriging=shared_mapper(ranks, kriged),
            simulating=shared_mapper(ranks, checkpoints),
        )

    inputs = [estimated_from, config.realisations, None if deposit.blocks else config.seed]
    return cache.kept("orebody", "orebody", inputs, build)


def shared_mapper(ranks: Ranks, folder: Path | None) -> Mapper:
    """Does tasks in rounds, on all ranks and threads. A round in `folder` is not done again.

    Rounds are known by their place in the order of calls, so one folder serves one set of inputs.
    """
    calls = count()

    def do_round(work: Callable[[Any], Any], tasks: Sequence, name: str) -> list:
        if folder and (found := on_leader(ranks, lambda: restore(folder / name))) is not None:
            return found
        size, done = ranks.size, list(tasks)
        parts = ranks.map(partial(spread, work), [tasks[rank::size] for rank in range(size)])
        for rank, part in enumerate(parts):
            done[rank::size] = part

        def keep() -> None:
            if folder:
                with atomic_path(folder / name) as path:
                    store(done, path)

        on_leader(ranks, keep)
        return done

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
