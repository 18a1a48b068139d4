"""Parquet and NetCDF, whose columns come with their types."""

import re
from io import BytesIO
from math import prod

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pithedge.errors import InputError
from pithedge.io.dialect import Needs, meets
from pithedge.io.layout import Contents

MOST_CELLS = 2 * 10**9
_REALISATION = re.compile(r"real|sim|scenario|member|ensemble", re.IGNORECASE)


def read_parquet(raw: bytes, file: str) -> Contents:
    from pyarrow.parquet import ParquetFile

    source = ParquetFile(pa.BufferReader(raw))
    _refuse_size(source.metadata.num_rows, source.metadata.num_columns, file)
    table = source.read(use_threads=False)
    table.validate(full=True)
    columns = [
        (name.strip(), _plain(column))
        for name, column in zip(table.column_names, table.columns, strict=True)
        if not pa.types.is_nested(column.type) and "binary" not in str(column.type)
    ]
    return Contents([c[0] for c in columns], np.arange(len(table)) + 1, [c[1] for c in columns])


def read_netcdf(raw: bytes, file: str, needs: Needs) -> Contents:
    """A row for each point of the dimensions that the columns in `needs` run along.

    A variable with one dimension more, such as `cu` by realisation, becomes `cu_1`, `cu_2`, ….
    """
    import h5py
    import xarray as xr

    engine = "scipy" if raw.startswith(b"CDF") else "h5netcdf"
    if engine == "h5netcdf":
        # Where this fails within h5netcdf, its destructor prints a traceback.
        with h5py.File(BytesIO(raw)) as opened:
            opened.attrs.get("_nc3_strict")
    with xr.open_dataset(
        BytesIO(raw), engine=engine, decode_times=False, decode_timedelta=False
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
        columns, units = {}, {}
        for name, more in further.items():
            if len(more) <= 1:
                layers = {d: dataset.sizes[d] for d in more}
                values = variables[name].set_dims(layers | sizes).to_numpy()
                values = values.astype(values.dtype.newbyteorder("="), copy=False)
                for layer, column in enumerate(values.reshape(prod(layers.values()), rows), 1):
                    label = f"{name}_{layer}" if more else name
                    columns[label], units[label] = column, variables[name].attrs.get("units", "")
    data = [_plain(pa.chunked_array([pa.array(column)])) for column in columns.values()]
    notes = [[str(unit) for unit in units.values()]]
    return Contents(list(columns), np.arange(rows) + 1, data, notes=notes)


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_boolean(column.type):
        return column.cast(pa.int8())
    if pa.types.is_integer(column.type) or column.type in (pa.float32(), pa.float64()):
        return column
    return pc.utf8_trim_whitespace(column.cast(pa.string())).fill_null("")


def _refuse_size(rows: int, columns: int, file: str) -> None:
    if rows * columns > MOST_CELLS:
        raise InputError(
            f"{file} has {rows:,} rows of {columns:,} columns, or {rows * columns:.2g} values, and "
            f"the limit is {MOST_CELLS:.0e}; export only the columns and blocks that are needed"
        )
