"""A NetCDF file whose realisations are written one at a time."""

import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr


def write_netcdf(path: Path, blocks: xr.Dataset, count: int, rows: Iterable[Mapping]) -> None:
    """Variables by realisation get `count` rows, in place of any that they have."""
    import h5netcdf

    by_row = [name for name, values in blocks.data_vars.items() if "realisation" in values.dims]
    rest = blocks.drop_dims("realisation", errors="ignore")
    rest = rest.assign_coords(realisation=np.arange(count)) if by_row else rest
    rest.to_netcdf(image := io.BytesIO(), engine="h5netcdf")
    path.write_bytes(image.getbuffer())
    if not by_row:
        return
    with _Unfailing(path, "r+") as file, h5netcdf.File(file, "r+") as opened:
        for name in by_row:
            values = blocks[name]
            blank = np.nan if values.dtype.kind == "f" else None
            variable = opened.create_variable(name, values.dims, values.dtype, fillvalue=blank)
            placed = " ".join(sorted(map(str, values.coords.keys() - values.dims)))
            variable.attrs.update(values.attrs | ({"coordinates": placed} if placed else {}))
        for k, row in enumerate(rows):
            for name in () if file.failure else by_row:
                opened[name][k] = row[name]
    if file.failure:
        raise file.failure


class _Unfailing(io.FileIO):
    """HDF5 can crash the process when its write meets a full disk, so it is not told of that."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        left = whole = memoryview(data).cast("B")
        try:
            while len(left) and not self.failure:
                left = left[super().write(left) :]
        except OSError as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0
