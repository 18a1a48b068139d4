"""Steps of a solve, saved under the hash of their inputs so that a killed run can go on."""

import hashlib
import io
import logging
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pithedge.atomic import atomic_path
from pithedge.problem import Feeds
from pithedge.storage import restore, store

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Checkpoint:
    """A zip of records, which are read and written one at a time. With no `path`, none is kept."""

    path: Path | None

    def read(self, number: int = 0) -> Any:
        """None if the file is absent or damaged."""
        if self.path is None or not self._whole:
            return None
        with zipfile.ZipFile(self.path) as archive:
            return restore(io.BytesIO(archive.read(str(number))))

    def write(self, records: Iterable[Any]) -> None:
        """A failure, as on a full disk, leaves the last file whole and does not end the run."""
        records = iter(records)
        try:
            if self.path:
                with atomic_path(self.path) as path, zipfile.ZipFile(path, "w") as archive:
                    for number, record in enumerate(records):
                        store(record, stored := io.BytesIO())
                        archive.writestr(str(number), stored.getvalue())
        except OSError as error:
            log.warning(f"{self.path} could not be saved ({error.strerror}); going on without it")
        for _ in records:  # other ranks may be waiting to hand theirs over
            pass

    def discard(self) -> None:
        if self.path:
            self.path.unlink(missing_ok=True)

    @cached_property
    def _whole(self) -> bool:
        try:
            with zipfile.ZipFile(self.path or "") as archive:
                for number in range(max(len(archive.namelist()), 1)):
                    archive.read(str(number))  # which tests its checksum
                return True
        except FileNotFoundError:
            return False
        except MemoryError:
            raise
        except Exception:  # whatever is wrong with it, the step can be done again
            log.warning(f"{self.path} is damaged, so its step is done again")
            return False


@dataclass(frozen=True)
class Checkpoints:
    """Several solves may share a `folder`."""

    folder: Path | None = None
    time_limit: float | None = None

    def file(self, step: str, inputs: Any) -> Checkpoint:
        if self.folder is None:
            return Checkpoint(None)
        digest = hashlib.sha256()
        for piece in _pieces((inputs, self.time_limit)):
            digest.update(piece)
        return Checkpoint(Path(self.folder, f"{step}-{digest.hexdigest()[:24]}.zip"))


def _pieces(value: Any) -> Iterator[Any]:
    """The bytes of all the data in a value. Functions are left out."""
    if isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode()
        yield np.ascontiguousarray(value).reshape(-1).view(np.uint8)
    elif isinstance(value, Feeds):
        yield value.fingerprint
    elif is_dataclass(value) and not callable(value):
        yield from _pieces([getattr(value, field.name) for field in fields(value)])
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _pieces(item)
    elif not callable(value):
        yield f"{value};".encode()
