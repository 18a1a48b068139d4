"""A run folder, in which one run's files replace another's only once they are all written."""

import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import xarray as xr

from pithedge.errors import InputError
from pithedge.io.atomic import atomic_path

SUMMARY = "summary.json"  # arrives last, so it marks a finished run

_MANIFEST = ".pithedge"  # lists the files that are ours to replace or remove
_STAGING = ".pithedge-staging-"


@dataclass
class RunFolder:
    """Collects the files of one run."""

    staging: Path
    names: list[str] = field(default_factory=list)

    def write(self, name: str, content: pd.DataFrame | xr.Dataset | str) -> None:
        """Write a table as CSV, a Dataset as NetCDF, or text, at a path within the folder."""
        with atomic_path(self.staging / name) as path:
            if isinstance(content, pd.DataFrame):
                content.to_csv(path, index=False, lineterminator="\n")
            elif isinstance(content, xr.Dataset):
                content.to_netcdf(path, engine="h5netcdf")
            else:
                path.write_text(content, encoding="utf-8")
        if name not in self.names:
            self.names.append(name)


@contextmanager
def run_folder(path: str | Path, inputs: Iterable[Path] = ()) -> Iterator[RunFolder]:
    """Claim a folder that is new, empty or ours, and on leaving put the new files in place.

    If the block fails, an earlier finished run stays whole. Where there is none, the files
    written so far are kept. Files that a user added are never removed, and nor are `inputs`.
    """
    root = Path(path)
    try:
        earlier = _claim(root)
        for file in inputs:
            if file.resolve() in {(root / name).resolve() for name in earlier}:
                raise InputError(f"this run would replace its input {file}; choose another --out")
        folder = RunFolder(Path(tempfile.mkdtemp(prefix=_STAGING, dir=root)))
    except OSError as error:
        raise InputError(
            f"cannot write to {root}: {error.strerror}; choose another --out"
        ) from None
    try:
        yield folder
    except BaseException:
        if folder.names and not (root / SUMMARY).exists():
            _publish(folder, root, earlier)
        raise
    else:
        _publish(folder, root, earlier)
    finally:
        shutil.rmtree(folder.staging, ignore_errors=True)


def _claim(root: Path) -> list[str]:
    """The files of the run that is already there."""
    root.mkdir(parents=True, exist_ok=True)
    if not (root / _MANIFEST).exists():
        if any(root.iterdir()):
            raise InputError(
                f"{root} is not empty and is not a run folder; choose a new or empty --out"
            )
        _write_manifest(root, [])
    try:
        names = json.loads((root / _MANIFEST).read_text(encoding="utf-8"))["files"]
        earlier = [name for name in names if root.resolve() in (root / name).resolve().parents]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{root / _MANIFEST} is damaged; choose a new or empty --out") from None
    for abandoned in root.glob(f"{_STAGING}*"):
        shutil.rmtree(abandoned)
    return earlier


def _publish(folder: RunFolder, root: Path, earlier: list[str]) -> None:
    # Until the end the manifest lists both runs, so that the next one tidies up after a kill.
    _write_manifest(root, earlier + folder.names)
    for name in sorted(earlier, key=lambda name: name != SUMMARY):
        (root / name).unlink(missing_ok=True)
        for parent in Path(name).parents[:-1]:
            with suppress(OSError):  # it still holds something
                (root / parent).rmdir()
    for name in sorted(folder.names, key=lambda name: name == SUMMARY):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (folder.staging / name).replace(root / name)
    _write_manifest(root, folder.names)


def _write_manifest(root: Path, names: list[str]) -> None:
    with atomic_path(root / _MANIFEST) as path:
        path.write_text(json.dumps({"files": sorted(set(names))}, indent=1), encoding="utf-8")
