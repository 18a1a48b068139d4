"""A sweep's folder, and the three ways to fill it: local processes, MPI ranks or a job array."""

import logging
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from pithedge.atomic import atomic_path
from pithedge.errors import InputError
from pithedge.ranks import Ranks
from pithedge.storage import digest
from pithedge_experiments.config.sweep import Sweep, Variant
from pithedge_experiments.findings import Findings
from pithedge_experiments.launch.interrupts import Interrupted, caught
from pithedge_experiments.launch.locks import Busy, locked
from pithedge_experiments.launch.together import on_leader, stopped
from pithedge_experiments.progress import Progress, prefixed, silent
from pithedge_experiments.run.summary import describe_study, in_brief, write_findings
from pithedge_experiments.store.cache import prune
from pithedge_experiments.store.folder import (
    CACHE,
    LEDGER,
    OURS,
    SUMMARY,
    SWEEP,
    Obstructed,
    RunFolder,
    claimed,
    in_use,
    published,
    refuse_to_replace,
    run_folder,
    staged,
)
from pithedge_experiments.sweep.comparison import sweep_findings
from pithedge_experiments.sweep.records import (
    CLAIMS,
    RECORDS,
    VARIANTS,
    Record,
    attempt,
    folder_of,
    read_record,
    unclaimed,
)
from pithedge_experiments.sweep.table import SweepTables
from pithedge_experiments.sweep.workers import run_in_workers

log = logging.getLogger(__name__)

_GATE = f"{OURS}/gate"  # held while a task joins, or writes the table
_MEMBERS = f"{OURS}/members"  # shared by all the tasks at work
_PATIENCE = 86_400.0  # seconds at the gate, where a thousand tasks may queue
_REST = 10  # times as long as the tables took to write, so that they cost a tenth of one core


@dataclass
class _Interim:
    """Keeps the tables up to date as variants end, so that they are there after a kill."""

    sweep: Sweep
    root: Path
    _due: float = 0.0
    _seen: frozenset[tuple[str, int]] | None = None

    def refresh(self) -> None:
        if (started := time.monotonic()) < self._due:
            return
        with suppress(OSError, Obstructed):  # a table that is open elsewhere can wait
            files = (self.root / RECORDS).glob("[!.]*.json")
            state = frozenset((file.name, file.stat().st_mtime_ns) for file in files)
            if state != self._seen:
                self._write()
                self._seen = state
        self._due = time.monotonic() + _REST * (time.monotonic() - started)

    def _write(self) -> None:
        sweep, root, folder = self.sweep, self.root, RunFolder(self.root)
        with locked(root / _GATE, patience=_PATIENCE), staged(folder):
            tables = SweepTables({each: read_record(each, root) for each in sweep.variants}, root)
            for name, content in {"config.yaml": sweep.written, **tables.files()}.items():
                folder.write(name, content)


def run_sweep(
    sweep: Sweep, root: Path, progress: Progress, ranks: Ranks, jobs: int | None
) -> Findings:
    """Run the variants that are not done. Each process or rank takes the next that is free."""
    with caught(deferred=True), ExitStack() as held:

        def begin() -> list[Variant]:
            held.enter_context(_joined(sweep, root, alone=True))
            shutil.rmtree(root / CLAIMS, ignore_errors=True)
            (root / CLAIMS).mkdir()
            held.callback(shutil.rmtree, root / CLAIMS, ignore_errors=True)
            return _pending(sweep, root, ranks)

        pending, interim = on_leader(ranks, begin), _Interim(sweep, root)
        if ranks.size > 1:
            for variant in unclaimed(pending, root):
                attempt(variant, root, prefixed(progress, variant.name))
                interim.refresh()
        elif pending:
            run_in_workers(pending, root, jobs, progress is not silent, interim.refresh)
        interrupted = stopped(ranks)
        findings = on_leader(ranks, lambda: _compare(sweep, root), in_brief)
    if interrupted:
        raise Interrupted(
            f"interrupted; {root / 'sweep.csv'} has what there is so far. "
            "The same command goes on from here"
        )
    return findings


def run_one_of(
    sweep: Sweep, variant: Variant, root: Path, progress: Progress, ranks: Ranks
) -> Findings:
    """One task of a job array. Whichever ends last leaves the table and the report complete."""
    with caught(deferred=True), ExitStack() as held:

        def begin() -> bool:
            held.enter_context(_joined(sweep, root, alone=False))
            return read_record(variant, root).status == "done"

        failure = None
        if on_leader(ranks, begin):
            log.info(f"variant {variant.name} is done already")
        else:
            failure = Interrupted() if stopped(ranks) else attempt(variant, root, progress, ranks)
        if failure is not None:
            if ranks.leads:  # the rest may not know of the failure, so they are not asked along
                _compare(sweep, root, variant)
            raise failure
        return on_leader(ranks, lambda: _compare(sweep, root, variant), in_brief)


def _pending(sweep: Sweep, root: Path, ranks: Ranks) -> list[Variant]:
    for variant in sweep.variants:
        if variant.fault:
            log.warning(f"variant {variant.name} cannot be run: {variant.fault}")
    valid = [variant for variant in sweep.variants if variant.config]
    pending = [variant for variant in valid if read_record(variant, root).status != "done"]
    log.info(
        f"of {len(sweep.variants)} variants, {len(valid) - len(pending)} are done already "
        f"and {len(pending)} are to be run"
    )
    if 0 < len(pending) < ranks.size:
        log.info("each variant takes one rank; to give it more, use --variant or a job array")
    return pending


@contextmanager
def _joined(sweep: Sweep, root: Path, alone: bool) -> Iterator[None]:
    """Tasks may share the folder only if they run the same sweep."""
    identity = digest(sweep.written)
    with claimed(root, shared=not alone), ExitStack() as membership:
        refuse_to_replace(root, _input_files(sweep))
        with locked(root / _GATE, patience=_PATIENCE):
            if (root / VARIANTS).exists() and not (root / SWEEP).exists():
                raise InputError(f"{root / VARIANTS} is not from a run, and is in the way; move it")
            if not (root / SWEEP).exists() or (root / SWEEP).read_text("utf-8") != identity:
                try:
                    with locked(root / _MEMBERS, patience=0), atomic_path(root / SWEEP) as path:
                        path.write_text(identity, encoding="utf-8")
                except Busy:
                    raise InputError(in_use(root)) from None
            membership.enter_context(locked(root / _MEMBERS, shared=True, patience=_PATIENCE))
        yield


def _input_files(sweep: Sweep) -> list[Path]:
    configs = [variant.config for variant in sweep.variants if variant.config]
    return list(dict.fromkeys(file for config in configs for file in config.input_files()))


def _compare(sweep: Sweep, root: Path, task: Variant | None = None) -> Findings:
    """Write the table and the report from the records as they stand."""
    first = next(variant.config for variant in sweep.variants if variant.config)
    study = describe_study(first, _input_files(sweep)) | {"kind": "sweep", "name": sweep.name}
    folder = RunFolder(root)
    with locked(root / _GATE, patience=_PATIENCE):
        records = {variant: read_record(variant, root) for variant in sweep.variants}
        _remove_outdated(records, root)
        findings = sweep_findings(SweepTables(records, root))
        with staged(folder):
            write_findings(folder, sweep.written, study, findings)
        if all(record.status in ("done", "failed") for record in records.values()):
            _tidy(sweep, root)
    return findings if task is None else replace(findings, failure=None)


def _remove_outdated(records: Mapping[Variant, Record], root: Path) -> None:
    """A variant that has failed must not show the results of an earlier config as its own."""
    for variant, record in records.items():
        if record.status == "failed" and not record.summary:
            folder = folder_of(variant, root)
            files = published(folder)
            if SUMMARY in files or (files and variant.fault):
                _remove_results(folder)


def _remove_results(folder: Path) -> bool:
    """A run of no files takes their place. It spares the cache, and any file that a user added."""
    try:
        with run_folder(folder):
            return True
    except Obstructed as error:
        log.warning(f"the results in {folder} are out of date, but {error}")
        return False


def _tidy(sweep: Sweep, root: Path) -> None:
    """Remove the variants that the sweep no longer has, and what only they had in the cache."""
    names = {variant.name.casefold() for variant in sweep.variants}
    for record in (root / RECORDS).glob("[!.]*.json"):
        folder = root / VARIANTS / record.stem
        if record.stem.casefold() not in names:
            if (folder / OURS).is_dir():
                if not _remove_results(folder):
                    continue
                shutil.rmtree(folder / OURS, ignore_errors=True)
                with suppress(OSError):
                    folder.rmdir()
            record.unlink()
    prune(root / CACHE, [folder_of(variant, root) / LEDGER for variant in sweep.variants])
