"""Writing a file so that it is either whole or untouched."""

import os
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PAUSES = (0.05, 0.2, 0.75)  # seconds; a virus scanner or an indexer soon lets go of a file


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` if the block succeeds. Folders are created."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    # Writers choose their format by the suffix. A process id would recur on another node.
    temporary = target.with_name(f".{target.stem}.{secrets.token_hex(4)}.partial{target.suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        replace_file(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def replace_file(source: Path, target: Path) -> None:
    _when_free(target, lambda: source.replace(target))


def remove_file(target: Path) -> None:
    _when_free(target, lambda: target.unlink(missing_ok=True))


def _when_free(target: Path, change: Callable[[], object]) -> None:
    """Windows refuses to replace or remove a file that any program has open."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            change()
            return
        time.sleep(pause)
    try:
        change()
    except PermissionError as error:
        why = "it is open in another program, such as Excel, or is read-only"
        raise PermissionError(error.errno, why, str(target)) from None
