"""Version 1 of the Open Mining Format. A block model's cells run with w fastest, and u slowest."""

from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa

from pithedge.errors import InputError
from pithedge.io.layout import Contents
from pithedge.io.shapes.shape import Part, lattice_triangles

MARK = b"\x84\x83\x82\x81"


def read_omf(raw: bytes) -> dict[str, Part]:
    """By element, but for its block models."""
    import omf

    project, parts = _project(raw), {}
    for element in project.elements:
        geometry, triangles, lines = element.geometry, np.empty((0, 3, 3)), []
        origin = np.add(project.origin, geometry.origin)
        if isinstance(geometry, omf.SurfaceGridGeometry):
            triangles = origin + _grid_triangles(geometry)
        elif isinstance(geometry, omf.SurfaceGeometry):
            triangles = origin + _array(geometry.vertices)[_array(geometry.triangles)]
        elif isinstance(geometry, omf.LineSetGeometry):
            lines = _joined(origin + _array(geometry.vertices), _array(geometry.segments))
        elif isinstance(geometry, omf.PointSetGeometry):
            lines = list(origin + _array(geometry.vertices)[:, None])
        if len(triangles) or lines:
            name = str(element.uid) if element.name in parts else element.name
            parts[name] = Part(triangles, lines)
    return parts


def read_omf_blocks(raw: bytes, file: str, name: str | None) -> Contents:
    """A row for each cell of a block model, with its centroid and its sides."""
    import omf

    project = _project(raw)
    models = [each for each in project.elements if isinstance(each, omf.VolumeElement)]
    chosen = [model for model in models if name in (None, model.name)]
    if len(chosen) != 1:
        known = ", ".join(model.name for model in models)
        remedy = f"name one of {known} as deposit.sheets.blocks" if models else "export one"
        raise InputError(f"{file} has {len(chosen)} such block models; {remedy}")
    grid = chosen[0].geometry
    tensors = [np.asarray(each, float) for each in (grid.tensor_u, grid.tensor_v, grid.tensor_w)]
    sides, middles = (
        np.stack(np.meshgrid(*along, indexing="ij"), axis=-1).reshape(-1, 3)
        for along in (tensors, [each.cumsum() - each / 2 for each in tensors])
    )
    axes = np.array([grid.axis_u, grid.axis_v, grid.axis_w])
    centroids = np.add(project.origin, grid.origin) + middles @ axes
    columns = dict(zip(("x", "y", "z", "dx", "dy", "dz"), [*centroids.T, *sides.T], strict=True))
    for data in (data for data in chosen[0].data if data.location == "cells"):
        values = _array(data.array)
        if isinstance(data, omf.MappedData) and data.legends:
            texts = [each for each in data.legends if isinstance(each.values, omf.StringArray)]
            values = np.append(_array((texts or data.legends)[0].values).astype(str), "")[values]
        if values.shape == (len(centroids),) and values.dtype.kind in "fiuU":
            columns.setdefault(data.name.strip(), values)
    cells = [pa.chunked_array([values]) for values in columns.values()]
    return Contents(list(columns), np.arange(len(centroids)) + 1, cells)


def omf_bytes(
    frame: np.ndarray, cells: np.ndarray, data: Mapping[str, np.ndarray], parts: Mapping[str, Part]
) -> bytes:
    """Blocks at (block, 3) `cells`, and surfaces. `frame` is a corner, and a cell's three edges."""
    import omf

    shape, size = cells.max(axis=0) + 1, np.linalg.norm(frame[1:], axis=1)
    grid = omf.VolumeGridGeometry(
        origin=frame[0],
        **{f"axis_{axis}": frame[1 + k] / size[k] for k, axis in enumerate("uvw")},
        **{f"tensor_{axis}": np.full(shape[k], size[k]) for k, axis in enumerate("uvw")},
    )
    arrays = []
    for name, values in data.items():
        whole = np.full(shape, np.nan)
        whole[tuple(cells.T)] = values
        arrays.append(omf.ScalarData(name=name, location="cells", array=whole.ravel()))
    elements = [omf.VolumeElement(name="blocks", geometry=grid, data=arrays)]
    for name, (triangles, _) in parts.items():
        if len(triangles):
            corners, faces = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
            surface = omf.SurfaceGeometry(vertices=corners, triangles=faces.reshape(-1, 3))
            elements.append(omf.SurfaceElement(name=name, geometry=surface))
    with TemporaryDirectory() as folder:
        omf.OMFWriter(
            omf.Project(name="plan", elements=elements), str(path := Path(folder, "p.omf"))
        )
        return path.read_bytes()


def _project(raw: bytes) -> Any:
    import omf

    return omf.OMFReader(BytesIO(raw)).get_project()


def _array(holder: Any) -> np.ndarray:
    return np.array(holder.array)


def _grid_triangles(grid: Any) -> np.ndarray:
    u, v = np.meshgrid(*(np.append(0, np.cumsum(each)) for each in (grid.tensor_u, grid.tensor_v)))
    w = 0 * u if grid.offset_w is None else _array(grid.offset_w).reshape(u.shape)
    axes = np.array([grid.axis_u, grid.axis_v, np.cross(grid.axis_u, grid.axis_v)])
    return lattice_triangles(np.stack([u, v, w], axis=-1) @ axes)


def _joined(vertices: np.ndarray, segments: np.ndarray) -> list[np.ndarray]:
    """Segments that follow on become one line."""
    runs = np.split(segments, np.flatnonzero(segments[1:, 0] != segments[:-1, 1]) + 1)
    return [vertices[np.append(run[:, 0], run[-1, 1])] for run in runs if len(run)]
