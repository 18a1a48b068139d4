"""A run folder, in which one run's files replace another's only once they are all written."""

import errno
import io
import json
import logging
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import xarray as xr

from pithedge.atomic import atomic_path
from pithedge.errors import InputError, PithedgeError
from pithedge.ranks import ALONE, Ranks
from pithedge_experiments.launch.interrupts import caught
from pithedge_experiments.launch.locks import Busy, locked
from pithedge_experiments.launch.together import on_leader
from pithedge_experiments.store.cache import Cache, prune
from pithedge_experiments.store.replacing import is_open_elsewhere, replace_together

log = logging.getLogger(__name__)

FORMAT = 1  # of a run folder; raise it when a file or key that exists changes its meaning
SUMMARY = "summary.json"  # arrives last, so it marks a finished run
REPORT = "report.html"

OURS = ".pithedge"  # marks a folder as a run, and holds the rest of these
CACHE = f"{OURS}/cache"
LEDGER = f"{OURS}/recent.json"
LOCK = f"{OURS}/lock"
SWEEP = f"{OURS}/sweep"
_MANIFEST = f"{OURS}/files.json"  # lists the files that are ours to replace or remove
_STAGING = f"{OURS}/staging"

_PATIENCE = 1.0  # seconds, for a run that has been killed to let go of its lock
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


Content: TypeAlias = pd.DataFrame | xr.Dataset | str | bytes | Iterator[bytes]


class Obstructed(InputError):
    """Something outside the study keeps its files out of the folder."""


@dataclass
class RunFolder:
    """Collects the files of one run. Only the leading rank may write."""

    root: Path
    cache: Cache = field(default_factory=Cache)
    names: list[str] = field(default_factory=list)
    is_held: Callable[[], bool] = lambda: True  # whether this run still has the folder's lock

    def write(self, name: str, content: Content) -> None:
        """Write a table as CSV, a Dataset as NetCDF, or else as it is, at a path in the folder."""
        with self.writing(name) as path:
            if isinstance(content, pd.DataFrame):
                content.to_csv(path, index=False, lineterminator="\n")
            elif isinstance(content, xr.Dataset):
                # HDF5 can crash the process when its own write meets a full disk.
                content.to_netcdf(image := io.BytesIO(), engine="h5netcdf")
                path.write_bytes(image.getbuffer())
            elif isinstance(content, str | bytes):
                path.write_bytes(content.encode() if isinstance(content, str) else content)
            else:
                with path.open("wb") as file:
                    file.writelines(content)

    @contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """Where to write a file that is to have this name."""
        _require_lock(self)
        with atomic_path(self.root / _STAGING / name) as path:
            yield path
        if name not in self.names:
            self.names.append(name)

    def show_so_far(self) -> None:
        """Put the files written so far in place, unless a finished run would make way for them."""
        if self.names and {SUMMARY, REPORT}.isdisjoint(published(self.root)):
            with suppress(PermissionError):  # a file is open, and may be closed by the end
                _publish(self)


@contextmanager
def run_folder(
    path: str | Path, inputs: Iterable[Path] = (), ranks: Ranks = ALONE, sweep: Path | None = None
) -> Iterator[RunFolder]:
    """Claim a folder that is new, empty or ours, and on leaving put the new files in place.

    If the block fails, an earlier finished run stays whole. Where there is none, the files
    written so far are kept. Files that a user added are never removed, and nor are `inputs`.
    A variant uses the cache in the folder of its `sweep`.
    """
    root = Path(path)
    folder = RunFolder(root, Cache(ranks, (sweep or root) / CACHE, root / LEDGER))
    with ExitStack() as held:

        def begin() -> None:
            folder.is_held = held.enter_context(claimed(root))
            if (root / SWEEP).exists():
                raise InputError(f"{root} holds a sweep, and this is one run; choose another --out")
            refuse_to_replace(root, inputs)
            warn_of_open_files(root)
            prune(root / CACHE, [root / LEDGER])
            held.callback(
                lambda: prune(root / CACHE, [root / LEDGER]) if folder.is_held() else None
            )
            held.enter_context(staged(folder))

        on_leader(ranks, begin)
        yield folder
        on_leader(ranks, held.close)


@contextmanager
def claimed(root: Path, *, shared: bool = False) -> Iterator[Callable[[], bool]]:
    """Mark a folder as ours, unless it is another's, and keep other runs out of it."""
    with ExitStack() as held:
        held.enter_context(_room_in(root))
        try:
            root.mkdir(parents=True, exist_ok=True)
            if any(root.iterdir()) and not (root / OURS).is_dir():
                raise InputError(
                    f"{root} is not empty and is not a run folder; choose a new or empty --out"
                )
            (root / OURS).mkdir(exist_ok=True)
            is_held = held.enter_context(locked(root / LOCK, shared=shared, patience=_PATIENCE))
        except Busy:
            raise Obstructed(in_use(root)) from None
        except OSError as error:
            if error.errno in _NO_ROOM:
                raise
            complaint = f"cannot write to {root}: {error.strerror}; choose another --out"
            raise Obstructed(complaint) from None
        yield is_held


def in_use(root: Path) -> str:
    return f"{root} is in use by another run; wait for it to end, or choose another --out"


@contextmanager
def staged(folder: RunFolder) -> Iterator[None]:
    """Publish what is written within this. The caller keeps other writers out."""
    staging = folder.root / _STAGING
    shutil.rmtree(staging, ignore_errors=True)
    try:
        yield
    except BaseException:
        with suppress(OSError, InputError):  # the first failure is the one to tell
            folder.show_so_far()
        raise
    else:
        try:
            _publish(folder)
        except PermissionError as error:
            raise Obstructed(
                f"cannot replace {error.filename}: {error.strerror}. The earlier results are "
                "whole; close it, and the same command goes on from here"
            ) from None
    finally:
        if folder.is_held():
            shutil.rmtree(staging, ignore_errors=True)


def published(root: Path) -> list[str]:
    """The files of the run that is already there."""
    try:
        manifest = json.loads((root / _MANIFEST).read_text(encoding="utf-8"))
        later, names = manifest["format"] > FORMAT, manifest.get("files", [])
        within = [name for name in names if root.resolve() in (root / name).resolve().parents]
    except FileNotFoundError:
        return []
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{root / _MANIFEST} is damaged; choose a new or empty --out") from None
    if later:
        raise InputError(f"{root} is from a later pithedge; upgrade, or choose another --out")
    return within


def refuse_to_replace(root: Path, inputs: Iterable[Path]) -> None:
    earlier = {(root / name).resolve() for name in published(root)}
    for file in inputs:
        if file.resolve() in earlier:
            raise InputError(f"this run would replace its input {file}; choose another --out")


def warn_of_open_files(root: Path) -> None:
    for name in published(root):
        if is_open_elsewhere(root / name):
            log.warning(f"{root / name} is open in another program; close it before this run ends")


def _require_lock(folder: RunFolder) -> None:
    if not folder.is_held():
        raise Obstructed(
            f"another run took over {folder.root} while this one was suspended; "
            "wait for it to end, or choose another --out"
        )


@contextmanager
def _room_in(root: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        raise PithedgeError(
            f"cannot write to {root}: {error.strerror}. Any earlier results there are whole; "
            "make room, and the same command goes on from here"
        ) from None


def _publish(folder: RunFolder) -> None:
    _require_lock(folder)
    root, staging, earlier = folder.root, folder.root / _STAGING, published(folder.root)
    for name in set(folder.names).difference(earlier):
        if (root / name).exists():
            raise Obstructed(f"{root / name} is not from a run, and is in the way; move it")
    waiting = [name for name in folder.names if (staging / name).exists()]
    # The summary marks a finished run, so it is the first to go and the last to arrive.
    stale = [name for name in earlier if name == SUMMARY or name not in folder.names]
    stale.sort(key=lambda name: name != SUMMARY)
    waiting.sort(key=lambda name: name == SUMMARY)
    with caught(deferred=True):
        # All that needs room on the disk comes before the earlier run is touched.
        for name in folder.names:
            (root / name).parent.mkdir(parents=True, exist_ok=True)
        _write_manifest(staging / _MANIFEST, folder.names)
        # Until the end the manifest lists both runs, so that the next one tidies up after a kill.
        _write_manifest(root / _MANIFEST, earlier + folder.names)
        try:
            replace_together(root, staging, stale, [*waiting, _MANIFEST])
        except OSError:
            with suppress(OSError):
                _write_manifest(root / _MANIFEST, earlier)
            raise
        finally:
            for parent in (p for name in earlier + waiting for p in Path(name).parents[:-1]):
                with suppress(OSError):  # it still holds something
                    (root / parent).rmdir()
    if gone := sorted(_plans(earlier) - _plans(folder.names)):
        log.warning(
            f"this run replaces one in {root} that also had {', '.join(gone)}; "
            "that run's command brings them back"
        )


def _plans(names: list[str]) -> set[str]:
    return {name.split("/")[1] for name in names if name.startswith("plans/")}


def _write_manifest(target: Path, names: list[str]) -> None:
    with atomic_path(target) as path:
        manifest = {"format": FORMAT, "files": sorted(set(names))}
        path.write_text(json.dumps(manifest, indent=1), encoding="utf-8")
