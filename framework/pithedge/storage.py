"""A stage's inputs as a hash, and its result as a file.

The file is a zip of JSON and arrays. Unlike a pickle, one from a colleague's run can run no code.
"""

import dataclasses
import hashlib
import json
import sys
import zipfile
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import xarray as xr

_INDEX = "index.json"
_OURS = ("pithedge", "pithedge_geostat", "pithedge_experiments")


def digest(value: Any) -> str:
    """Equal for equal values. A path stands for its file's name and contents."""

    def hashed(array: np.ndarray) -> list:
        flat = np.ascontiguousarray(array).reshape(-1)
        return [array.dtype.str, array.shape, hashlib.sha256(flat.view(np.uint8).data).hexdigest()]

    return hashlib.sha256(json.dumps(_encode(value, hashed)).encode()).hexdigest()[:24]


def file_digest(file: Path) -> str:
    """Its SHA-256. A sweep asks for each of its variants, so an untouched file is read once."""
    found = file.stat()
    return _sha256(file, (found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns))


@lru_cache(1024)
def _sha256(file: Path, state: tuple[int, ...]) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def store(value: Any, path: Path | IO[bytes]) -> None:
    with zipfile.ZipFile(path, "w") as archive:

        def stored(array: np.ndarray) -> str:
            name = f"{len(archive.filelist)}.npy"
            with archive.open(name, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
            return name

        archive.writestr(_INDEX, json.dumps(_encode(value, stored)))


def restore(path: Path | IO[bytes]) -> Any:
    """None if the file is absent or damaged, which the zip's checksums show."""
    try:
        with zipfile.ZipFile(path) as archive:

            def read(name: str) -> np.ndarray:
                with archive.open(name) as member:
                    return np.lib.format.read_array(member, allow_pickle=False)

            return _decode(json.loads(archive.read(_INDEX)), read)
    except MemoryError:
        raise
    except Exception:  # whatever is wrong with it, the stage can be done again
        return None


def _encode(value: Any, put: Callable[[np.ndarray], Any]) -> Any:
    """A JSON scalar, or a list of a tag and what the tag needs."""

    def tagged(tag: str, *parts: Any) -> list:
        return [tag, *(_encode(part, put) for part in parts)]

    kind = f"{type(value).__module__}:{type(value).__qualname__}"
    match value:
        case np.ndarray() if value.dtype.hasobject:
            return tagged("objects", value.shape, value.ravel().tolist())
        case np.ndarray():
            return ["array", put(value)]
        case np.generic():
            return tagged("scalar", np.asarray(value))
        case None | bool() | int() | float() | str():
            return value
        case bytes():
            return tagged("bytes", np.frombuffer(value, np.uint8))
        case Path():
            return tagged("file", value.name, file_digest(value) if value.is_file() else str(value))
        case _ if hasattr(value, "model_dump"):  # a section of a config
            return _encode(value.model_dump(), put)
        case pd.DataFrame():
            columns = [(name, _cells(column), str(column.dtype)) for name, column in value.items()]
            return tagged("frame", columns, _cells(value.index), value.index.name)
        case xr.Dataset():
            return tagged("dataset", dict(value.variables), list(value.coords), value.attrs)
        case xr.Variable():
            return tagged("variable", value.dims, value.to_numpy(), value.attrs)
        case tuple() if hasattr(value, "_asdict"):
            return tagged("record", kind, value._asdict())
        case tuple() | list():
            return tagged("tuple" if isinstance(value, tuple) else "list", *value)
        case Mapping():
            return tagged("dict", *value.items())
        case _ if dataclasses.is_dataclass(value):
            names = [field.name for field in dataclasses.fields(value) if field.init]
            return tagged("record", kind, {name: getattr(value, name) for name in names})
    raise TypeError(f"a {kind} cannot be cached")


def _cells(column: pd.Series | pd.Index) -> np.ndarray:
    plain = isinstance(column.dtype, np.dtype)
    return column.to_numpy() if plain else column.to_numpy(object, na_value=None)


def _decode(encoded: Any, get: Callable[[str], np.ndarray]) -> Any:
    if not isinstance(encoded, list):
        return encoded
    tag, *parts = encoded
    if tag == "array":
        return get(*parts)
    return _BUILDERS[tag](*(_decode(part, get) for part in parts))


def _frame(columns: list[tuple], index: np.ndarray, name: str | None) -> pd.DataFrame:
    series = {label: pd.Series(cells, dtype=dtype) for label, cells, dtype in columns}
    return pd.DataFrame(series, pd.RangeIndex(len(index))).set_axis(pd.Index(index, name=name))


def _record(kind: str, fields: dict[str, Any]) -> Any:
    module, _, name = kind.partition(":")
    record = getattr(sys.modules[module], name)
    plain = dataclasses.is_dataclass(record) or issubclass(record, tuple)
    if not plain or record.__module__.partition(".")[0] not in _OURS:
        raise TypeError(f"{kind} is not one of pithedge's records")
    return record(**fields)


_BUILDERS: dict[str, Callable[..., Any]] = {
    "objects": lambda shape, cells: np.fromiter(cells, object, len(cells)).reshape(shape),
    "scalar": lambda array: array[()],
    "bytes": lambda array: array.tobytes(),
    "frame": _frame,
    "dataset": lambda variables, coords, attrs: xr.Dataset(variables, None, attrs).set_coords(
        coords
    ),
    "variable": xr.Variable,
    "record": _record,
    "tuple": lambda *items: items,
    "list": lambda *items: list(items),
    "dict": lambda *items: dict(items),
}
