"""The study that `pithedge init` writes."""

from importlib.resources import files
from pathlib import Path

from pithedge.atomic import atomic_path
from pithedge.errors import InputError


def write_starter(folder: Path) -> Path:
    """Write `study.yaml` in the folder, unless there is one already."""
    target = folder / "study.yaml"
    if target.exists():
        raise InputError(f"{target} already exists; move it, or choose another folder")
    try:
        with atomic_path(target) as path:
            path.write_bytes(files("pithedge_experiments").joinpath("starter.yaml").read_bytes())
    except OSError as error:
        raise InputError(
            f"cannot write {target}: {error.strerror}; choose another folder"
        ) from None
    return target
