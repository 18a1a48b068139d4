"""DXF drawings, by way of ezdxf."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from io import BytesIO, StringIO
from typing import Any

import numpy as np

from pithedge.io.shapes.shape import Part, fanned

_FLATTENING = 0.1  # the most that a curve's chords stray from it
_CURVES = ("LWPOLYLINE", "POLYLINE", "LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE")


def read_dxf(raw: bytes) -> dict[str, Part]:
    """By layer. A closed line ends with its first point."""
    import ezdxf.path
    import ezdxf.recover
    from ezdxf.document import Drawing
    from ezdxf.lldxf.tagger import binary_tags_loader
    from ezdxf.render import MeshBuilder

    binary = raw.startswith(b"AutoCAD Binary DXF")
    drawing = (
        Drawing.load(binary_tags_loader(raw)) if binary else ezdxf.recover.read(BytesIO(raw))[0]
    )
    faces: dict[str, list[np.ndarray]] = defaultdict(list)
    lines: dict[str, list[np.ndarray]] = defaultdict(list)
    for entity in _placed(drawing.modelspace()):
        kind, layer = entity.dxftype(), entity.dxf.get("layer", "0")
        meshed = kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh)
        if kind == "3DFACE":
            faces[layer].append(np.array([corner.xyz for corner in entity.wcs_vertices()]))
        elif kind == "MESH" or meshed:
            mesh = MeshBuilder.from_polyface(entity) if meshed else MeshBuilder.from_mesh(entity)
            corners = np.array([corner.xyz for corner in mesh.vertices])
            faces[layer] += [corners[list(face)] for face in mesh.faces]
        elif kind == "POINT":
            lines[layer].append(np.array([entity.dxf.location.xyz]))
        elif kind in _CURVES:
            points = [point.xyz for point in ezdxf.path.make_path(entity).flattening(_FLATTENING)]
            lines[layer] += [np.array(points)] * bool(points)
    return {layer: Part(fanned(faces[layer]), lines[layer]) for layer in [*faces, *lines]}


def dxf_bytes(parts: Mapping[str, Part]) -> bytes:
    """In release 12, which all mine design software reads: 3D faces, and closed 3D polylines."""
    from ezdxf.addons import r12writer

    text = StringIO()
    with r12writer(text) as drawing:
        for colour, (layer, (triangles, lines)) in enumerate(parts.items()):
            look: dict[str, Any] = {"layer": layer, "color": 1 + colour // 2 % 6}
            for triangle in triangles.tolist():
                drawing.add_3dface([*triangle, triangle[2]], **look)
            for line in lines:
                drawing.add_polyline(line.tolist(), closed=True, **look)
    return text.getvalue().encode("ascii")


def _placed(entities: Iterable[Any]) -> Iterator[Any]:
    for entity in entities:
        if entity.dxftype() == "INSERT":
            yield from _placed(entity.virtual_entities())
        else:
            yield entity
