"""Parquet and NetCDF, whose columns come with their types."""

import re
from collections import defaultdict
from collections.abc import Hashable
from math import prod
from typing import IO, TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pithedge.errors import InputError
from pithedge.io.dialect import Needs, meets
from pithedge.io.layout import Contents, Unwanted

if TYPE_CHECKING:
    import xarray as xr

MOST_CELLS = 2 * 10**9
_SLAB = 4 * 10**6  # values read at once
_REALISATION = re.compile(r"real|sim|scenario|member|ensemble", re.IGNORECASE)


def read_parquet(content: IO[bytes], file: str, unwanted: Unwanted) -> Contents:
    """Columns of text are always loaded, since they show the decimal mark."""
    from pyarrow.parquet import ParquetFile

    source = ParquetFile(content, pre_buffer=False)
    _refuse_size(source.metadata.num_rows, source.metadata.num_columns, file)
    schema = source.schema_arrow
    fields = [f for f in schema if not pa.types.is_nested(f.type) and "binary" not in str(f.type)]
    names = [field.name.strip() for field in fields]
    skipped = set(unwanted(names)) - {f.name.strip() for f in fields if not _is_number(f.type)}
    wanted = [name for name in dict.fromkeys(schema.names) if name.strip() not in skipped]
    table = source.read(wanted if skipped else None, use_threads=False)
    table.validate(full=True)
    loaded = defaultdict(list)  # a name may come twice
    for field, column in zip(table.schema, table.columns, strict=True):
        loaded[field.name, field.type].append(column)
    data = [
        None if name in skipped else _plain(loaded[field.name, field.type].pop(0))
        for name, field in zip(names, fields, strict=True)
    ]
    return Contents(names, np.arange(len(table)) + 1, data)


def read_netcdf(content: IO[bytes], file: str, needs: Needs, unwanted: Unwanted) -> Contents:
    """A row for each point of the dimensions that the columns in `needs` run along.

    A variable with one dimension more, such as `cu` by realisation, becomes `cu_1`, `cu_2`, ….
    """
    import h5py
    import xarray as xr

    engine = "scipy" if content.read(3) == b"CDF" else "h5netcdf"
    if engine == "h5netcdf":
        # Where this fails within h5netcdf, its destructor prints a traceback.
        with h5py.File(content) as opened:
            opened.attrs.get("_nc3_strict")
    content.seek(0)
    # scipy reads all of an open file, but maps one that it has by name, unless that ends in .gz.
    path = getattr(content, "name", ".gz")
    given = path if engine == "scipy" and not path.endswith(".gz") else content
    with xr.open_dataset(
        given, engine=engine, decode_times=False, decode_timedelta=False
    ) as dataset:
        variables = {str(name): variable for name, variable in dataset.variables.items()}
        keys = [v for name, v in variables.items() if any(meets([name], [n]) for n in needs)]
        keys = keys or sorted(variables.values(), key=lambda variable: variable.size)[-1:]
        sizes = {d: n for v in keys for d, n in v.sizes.items() if not _REALISATION.match(str(d))}
        further = {
            name: [d for d in variable.dims if d not in sizes]
            for name, variable in variables.items()
            if not set(variable.dims).isdisjoint(sizes)
        }
        rows = prod(sizes.values())
        width = sum(dataset.sizes[more[0]] if more else 1 for more in further.values())
        _refuse_size(rows, width, file)
        labels = {
            name: [f"{name}_{n + 1}" for n in range(dataset.sizes[more[0]])] if more else [name]
            for name, more in further.items()
            if len(more) <= 1
        }
        units = {c: variables[name].attrs.get("units", "") for name in labels for c in labels[name]}
        skipped, columns = unwanted(list(units)), dict.fromkeys(units)
        for name, own in labels.items():
            variable, more = variables[name], further[name]
            text = variable.dtype.kind not in "iuf"
            layers = [n for n, label in enumerate(own) if text or label not in skipped]
            if not layers:
                continue
            if len(layers) < len(own):
                variable = _layers_of(variable, more[0], layers)
            values = variable.set_dims(dict.fromkeys(more, len(layers)) | sizes).to_numpy()
            values = values.astype(values.dtype.newbyteorder("="), copy=False)
            for layer, column in zip(layers, values.reshape(len(layers), rows), strict=True):
                columns[own[layer]] = _plain(pa.chunked_array([pa.array(column)]))
    notes = [[str(unit) for unit in units.values()]]
    return Contents(list(columns), np.arange(rows) + 1, list(columns.values()), notes=notes)


def _layers_of(variable: "xr.Variable", along: Hashable, layers: list[int]) -> "xr.Variable":
    """HDF5 is slow to pick values that lie apart, so those are picked from slabs read whole."""
    first, *_ = variable.dims
    if first == along or not variable.size:
        return variable.isel({along: layers})
    step = _SLAB * len(variable) // variable.size + 1
    slabs = (variable[start : start + step].load() for start in range(0, len(variable), step))
    return variable.concat([slab.isel({along: layers}) for slab in slabs], str(first))


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_boolean(column.type):
        return column.cast(pa.int8())
    if _is_number(column.type):
        return column
    return pc.utf8_trim_whitespace(column.cast(pa.string())).fill_null("")


def _is_number(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or kind in (pa.float32(), pa.float64())


def _refuse_size(rows: int, columns: int, file: str) -> None:
    if rows * columns > MOST_CELLS:
        raise InputError(
            f"{file} has {rows:,} rows of {columns:,} columns, or {rows * columns:.2g} values, and "
            f"the limit is {MOST_CELLS:.0e}; export only the columns and blocks that are needed"
        )
