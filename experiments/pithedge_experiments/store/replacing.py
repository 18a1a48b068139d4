"""Changing several files of a folder, all or none."""

import os
import shutil
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from pithedge.atomic import remove_file, replace_file


def replace_together(
    root: Path, staging: Path, removed: Sequence[str], arriving: Sequence[str]
) -> None:
    """Remove files from `root`, and then move others in from `staging`, each in the order given.

    If one step fails, as where Excel has a file open, those before it are undone.
    """
    spares = Path(tempfile.mkdtemp(dir=staging))
    present = [name for name in dict.fromkeys([*removed, *arriving]) if (root / name).exists()]
    spare = {name: _spare(root / name, spares / str(n)) for n, name in enumerate(present)}

    def restore(name: str) -> None:
        if name in spare:
            with suppress(OSError):
                replace_file(spare[name], root / name)

    def take_back(name: str) -> None:
        with suppress(OSError):
            replace_file(root / name, staging / name)

    with ExitStack() as undo:
        for name in removed:
            remove_file(root / name)
            undo.callback(restore, name)
        for name in arriving:
            replace_file(staging / name, root / name)
            if name not in removed:
                undo.callback(restore, name)
            undo.callback(take_back, name)
        undo.pop_all()
    shutil.rmtree(spares, ignore_errors=True)


def is_open_elsewhere(file: Path) -> bool:
    """Whether another program keeps writers out of it, as only Windows and its shares allow."""
    try:
        file.open("rb+").close()
    except OSError as error:
        return isinstance(error, PermissionError) and os.access(file, os.W_OK)
    return False


def _spare(file: Path, spare: Path) -> Path:
    """A second name for the file, or a copy where the file system has no links."""
    try:
        spare.hardlink_to(file)
    except (OSError, NotImplementedError):
        try:
            shutil.copy2(file, spare)
        except PermissionError as error:
            why = "it is open in another program, or cannot be read"
            raise PermissionError(error.errno, why, str(file)) from None
    return spare
