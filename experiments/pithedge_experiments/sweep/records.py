"""Running one variant, and the record of how that went."""

import json
import logging
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

from pithedge.atomic import atomic_path
from pithedge.errors import InputError
from pithedge.ranks import ALONE, Ranks
from pithedge.storage import digest, file_digest
from pithedge_experiments.config.sweep import Variant
from pithedge_experiments.launch.failures import failure_of
from pithedge_experiments.launch.interrupts import STOP, caught
from pithedge_experiments.progress import Progress
from pithedge_experiments.run.any_kind import run_any_kind
from pithedge_experiments.store.code_version import code_version
from pithedge_experiments.store.folder import OURS, SUMMARY, published

log = logging.getLogger(__name__)

VARIANTS = "variants"
RECORDS = f"{OURS}/records"
CLAIMS = f"{OURS}/claims"

Status = Literal["done", "failed", "interrupted", "unfinished", "not run"]


class Record(NamedTuple):
    """`unfinished` is a variant that is running, or was killed."""

    status: Status
    error: str = ""
    seconds: float | None = None
    summary: str | None = None  # the hash of the summary.json that this attempt wrote
    process: int | None = None


def folder_of(variant: Variant, root: Path) -> Path:
    return root / VARIANTS / variant.name


def read_record(variant: Variant, root: Path) -> Record:
    """A record counts only while the variant's inputs and results are as they were."""
    if variant.fault:
        return Record("failed", variant.fault)
    folder = folder_of(variant, root)
    with suppress(OSError, ValueError, TypeError):
        inputs, fields = json.loads(_record_file(variant, root).read_text(encoding="utf-8"))
        record = Record(**fields)
        whole = record.summary is None or (
            record.summary == _summary(folder)
            and all((folder / name).exists() for name in published(folder))
        )
        if whole and inputs == _inputs(variant):
            return record
    return Record("not run")


def write_record(variant: Variant, root: Path, record: Record, inputs: str | None = None) -> None:
    with atomic_path(_record_file(variant, root)) as path:
        path.write_text(json.dumps([inputs or _inputs(variant), record._asdict()]), "utf-8")


def unclaimed(variants: Sequence[Variant], root: Path) -> Iterator[Variant]:
    """The variants that this process is the first to reach, until it is told to stop."""
    for variant in variants:
        if STOP.is_set():
            return
        try:
            (root / CLAIMS / str(variant.number)).mkdir()  # atomic, on shared file systems too
        except FileExistsError:
            continue
        yield variant


def attempt(
    variant: Variant, root: Path, progress: Progress, ranks: Ranks = ALONE
) -> BaseException | None:
    """Run the variant and record the outcome. What went wrong is returned, and not raised."""
    if variant.config is None:
        return InputError(variant.fault)
    folder, started, inputs = folder_of(variant, root), time.monotonic(), None
    before, failure = _summary(folder), None
    try:
        with caught():
            if ranks.leads:
                inputs = _inputs(variant)
                write_record(variant, root, Record("unfinished", process=os.getpid()), inputs)
            run_any_kind(variant.config, folder, progress, ranks, root)
    except (Exception, KeyboardInterrupt) as error:
        failure = error
    if ranks.leads:
        record = Record("done", "", time.monotonic() - started, _summary(folder))
        if failure is not None:
            record = record._replace(
                status="interrupted" if isinstance(failure, KeyboardInterrupt) else "failed",
                error=failure_of(failure).message,
                summary=None if record.summary == before else record.summary,
            )
        write_record(variant, root, record, inputs)
        log.info(f"variant {variant.number}: {record.status} after {record.seconds:,.0f} s")
    return failure


def _record_file(variant: Variant, root: Path) -> Path:
    return root / RECORDS / f"{variant.name}.json"


def _inputs(variant: Variant) -> str:
    assert variant.config
    return digest([variant.config, variant.config.input_files(), code_version("run")])


def _summary(folder: Path) -> str | None:
    return file_digest(folder / SUMMARY) if (folder / SUMMARY).is_file() else None
