"""A shape from a file of any format."""

import re
from io import BytesIO
from pathlib import Path

import numpy as np

from pithedge.errors import InputError
from pithedge.io.shapes import open_mining
from pithedge.io.shapes.dxf import read_dxf
from pithedge.io.shapes.shape import Part, Shape
from pithedge.io.text import read_bytes

_DXF = re.compile(rb"AutoCAD Binary DXF|(\xef\xbb\xbf)?\s*(999\s[^\n]*\n[^\n]*\n\s*)*0\s+SECTION")


def shape_format(raw: bytes, path: Path) -> str | None:
    """DXF and OMF are known by their content, and the rest by their suffix."""
    if raw.startswith(open_mining.MARK):
        return "OMF"
    suffixes = {suffix[1:].upper() for suffix in path.suffixes[-2:]}
    named = next(iter(suffixes & {"DXF", "OBJ", "STL", "OMF"}), None)
    return "DXF" if _DXF.match(raw) else named


def read_shape(path: Path, layer: str | None = None) -> Shape | None:
    """All of it, or one layer or element. None if the file is of none of these formats."""
    raw = read_bytes(path)
    if (form := shape_format(raw, path)) is None:
        return None
    if form != "OMF" and b"\0" not in raw:  # text, whose line ends the libraries are strict about
        raw = b"".join(line.rstrip() + b"\n" for line in raw.splitlines())
    try:
        if form in ("OBJ", "STL"):
            parts = _read_mesh(raw, form.lower())
        else:
            parts = read_dxf(raw) if form == "DXF" else open_mining.read_omf(raw)
    except (MemoryError, ImportError):
        raise
    except Exception as error:  # these libraries meet damage with errors of every class
        raise InputError(
            f"{path.name} cannot be read as {form} ({str(error).partition(chr(10))[0][:100]}); "
            f"export it again{', in version 1 of the format' * (form == 'OMF')}"
        ) from error
    if layer is not None:
        if not (own := {k: part for k, part in parts.items() if k.casefold() == layer.casefold()}):
            raise InputError(f"{path.name} has no layer {layer}; choose from {', '.join(parts)}")
        parts = own
    if not any(len(part.triangles) or part.lines for part in parts.values()):
        raise InputError(f"{path.name} holds no faces, lines or points; export it as a mesh")
    shape = Shape(path.name if layer is None else f"{path.name} layer {layer}", parts)
    if not all(np.isfinite(points).all() for points in (shape.triangles, *shape.lines)):
        raise InputError(f"{shape.source} has a coordinate that is no number; export it again")
    return shape


def _read_mesh(raw: bytes, form: str) -> dict[str, Part]:
    import trimesh

    if form == "obj":  # or else trimesh asks for another library to guess the encoding
        raw = raw.decode("utf-8-sig", "replace").encode()
    mesh = trimesh.load_mesh(BytesIO(raw), file_type=form, process=False, skip_materials=True)
    return {"mesh": Part(np.array(mesh.triangles, float).reshape(-1, 3, 3), [])}
