"""Stages that are kept in the run folder, each under the hash of its inputs and of the code."""

import json
import logging
import shutil
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeVar

from pithedge.atomic import atomic_path
from pithedge.ranks import ALONE, Ranks
from pithedge.storage import digest, restore, store
from pithedge_experiments.launch.locks import locked
from pithedge_experiments.launch.together import on_leader
from pithedge_experiments.progress import recorded_notices
from pithedge_experiments.store.code_version import code_version

log = logging.getLogger(__name__)

T = TypeVar("T")

_RUNS_REMEMBERED = 3


class Cache:
    """Every rank makes the same calls. With no `folder`, nothing is kept.

    The `ledger` lists the entries that the last few runs used. The variants of a sweep have a
    ledger each and one folder, where a variant waits for an entry that another is making.
    """

    def __init__(
        self, ranks: Ranks = ALONE, folder: Path | None = None, ledger: Path | None = None
    ) -> None:
        self.ranks, self._folder, self._ledger = ranks, folder, ledger
        self._used: set[str] = set()
        self._earlier: list[list[str]] | None = None

    def kept(
        self,
        stage: str,
        label: str,
        inputs: Any,
        work: Callable[[Path | None], T],
        final: Callable[[T], bool] | None = None,
    ) -> T:
        """What `work` gives, or gave before. Its checkpoints last until its value is `final`."""
        if self._folder is None:
            return work(None)
        with ExitStack() as held:

            def look() -> tuple[Path, Any]:
                entry = self._entry(stage, inputs)
                held.enter_context(locked(entry.with_suffix(".lock")))
                found = restore(entry.with_suffix(".zip"))
                if found is None:
                    if entry.is_dir() and any(entry.iterdir()):
                        log.info(f"{label}: going on from where an earlier run left it")
                    entry.mkdir(exist_ok=True)
                    for left in entry.parent.glob(f".{entry.name}.*"):  # by a writer that died
                        left.unlink(missing_ok=True)
                return entry, found

            def keep() -> None:
                # A data file that changed meanwhile may have been read in either state.
                if entry.name != _name(stage, inputs):
                    shutil.rmtree(entry, ignore_errors=True)
                elif final is None or final(value):
                    with atomic_path(entry.with_suffix(".zip")) as path:
                        store((value, notices), path)
                    shutil.rmtree(entry, ignore_errors=True)

            entry, found = on_leader(self.ranks, look)
            if found is not None:
                log.info(f"{label}: unchanged, so taken from the cache")
                for level, message in found[1]:
                    log.log(level, "%s", message)
                return found[0]
            with recorded_notices() as notices:
                value = work(entry)
            on_leader(self.ranks, keep)
            return value

    def folder_for(self, stage: str, inputs: Any) -> Path | None:
        """A folder that stays for as long as runs with these inputs ask for it."""
        return self._folder and on_leader(self.ranks, lambda: self._entry(stage, inputs))

    def _entry(self, stage: str, inputs: Any) -> Path:
        assert self._folder and self._ledger
        name = _name(stage, inputs)
        if self._earlier is None:
            self._earlier = _read_ledger(self._ledger)
        self._used.add(name)
        # A run that is cut short, and so uses less than the last, does not count as another.
        whole = next((run for run in self._earlier[::-1] if self._used <= set(run)), self._used)
        runs = [run for run in self._earlier if not set(run) <= set(whole)] + [sorted(whole)]
        with atomic_path(self._ledger) as path:
            path.write_text(json.dumps(runs[-_RUNS_REMEMBERED:]), encoding="utf-8")
        self._folder.mkdir(exist_ok=True)
        return self._folder / name


def prune(folder: Path, ledgers: Iterable[Path]) -> None:
    """Remove the entries that none of the ledgers lists."""
    # A ledger lists an entry before it is made, so in this order another task's new one is safe.
    entries = [] if folder.is_symlink() else list(folder.glob("*"))
    wanted = {name for ledger in ledgers for run in _read_ledger(ledger) for name in run}
    for entry in entries:
        if entry.name.lstrip(".").partition(".")[0] in wanted:
            continue
        if entry.is_dir():
            shutil.rmtree(entry, ignore_errors=True)
        else:
            entry.unlink(missing_ok=True)


def _name(stage: str, inputs: Any) -> str:
    return f"{stage}-{digest([inputs, code_version(stage)])}"


def _read_ledger(path: Path) -> list[list[str]]:
    try:
        return [list(map(str, run)) for run in json.loads(path.read_text(encoding="utf-8"))]
    except (FileNotFoundError, ValueError, TypeError):
        return []
