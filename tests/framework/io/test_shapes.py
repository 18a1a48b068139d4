"""Drawings that other libraries write are read, and ours are read by them."""

import ezdxf
import numpy as np
import omf
import pytest
import trimesh
from ezdxf.render import MeshBuilder

from pithedge import Blocks, InputError
from pithedge.io.shapes.dxf import dxf_bytes
from pithedge.io.shapes.pit_shapes import PitShapes
from pithedge.io.shapes.reader import read_shape
from pithedge.io.table import read_table

CENTRE = np.array([500_000.0, 7_000_000.0, 300.0])
FORMS = ["face.dxf", "mesh.dxf", "polyface.dxf", "binary.dxf", "a.obj", "a.omf"]


def written(mesh, path):
    if path.suffix == ".omf":
        geometry = omf.SurfaceGeometry(
            vertices=mesh.vertices - CENTRE, triangles=np.array(mesh.faces)
        )
        element = omf.SurfaceElement(name="it", geometry=geometry)
        omf.OMFWriter(omf.Project(elements=[element], origin=CENTRE), str(path))
    elif path.suffix == ".dxf":
        drawing, builder = ezdxf.new(), MeshBuilder()
        builder.add_mesh(mesh.vertices.tolist(), mesh.faces.tolist())
        render = {"mesh": builder.render_mesh, "polyface": builder.render_polyface}
        render.get(path.stem, builder.render_3dfaces)(drawing.modelspace())
        drawing.saveas(path, fmt="bin" if path.stem == "binary" else "asc")
    else:
        mesh.export(path)
    return path


@pytest.mark.parametrize("form", [*FORMS, "a.stl"])
def test_a_sphere_holds_the_points_within_its_radius_unless_it_is_open(form, tmp_path):
    sphere = trimesh.creation.icosphere(2, 100).apply_translation(CENTRE)
    offsets = np.random.default_rng(0).integers(-13, 13, (3000, 3)) * 10.0
    radius = np.linalg.norm(offsets, axis=1)
    inside = read_shape(written(sphere, tmp_path / form)).contains(CENTRE + offsets)
    assert inside[radius < 97].all()
    assert not inside[radius > 101].any()
    with pytest.raises(InputError, match="more than one height"):
        read_table(tmp_path / form, role="topography")
    sphere.update_faces(np.arange(len(sphere.faces)) > 0)
    with pytest.raises(InputError, match="open solid: 3 edges"):
        read_shape(written(sphere, tmp_path / form)).contains(CENTRE + offsets)


@pytest.mark.parametrize("form", FORMS)
def test_a_topography_follows_its_own_triangles(form, tmp_path):
    corners = np.array([[0, 0, 0], [100, 0, 50], [100, 100, 0], [0, 100, 50]]) + CENTRE
    path = written(trimesh.Trimesh(corners, [[0, 1, 2], [0, 2, 3]]), tmp_path / form)
    table = read_table(path, role="topography")
    x, y, z = (np.column_stack([table.numbers(axis) for axis in "xyz"]) - CENTRE).T
    assert len(z) > 100
    assert z == pytest.approx(np.abs(x - y) / 2, abs=1e-3)


@pytest.mark.parametrize("form", ["a.dxf", "a.obj"])
@pytest.mark.parametrize("end", [b"\r", b"  \r\n"])
def test_line_ends_do_not_matter(form, end, tmp_path):
    path = written(trimesh.creation.box(), tmp_path / form)
    path.write_bytes(end.join(path.read_bytes().splitlines()))
    assert read_shape(path).is_solid


@pytest.mark.parametrize("form", ["a.dxf", "a.omf", "a.stl", "a.obj"])
def test_a_damaged_drawing_is_named(form, tmp_path):
    (tmp_path / form).write_bytes(b"\x84\x83\x82\x81" * (form == "a.omf") + b"nonsense\n")
    with pytest.raises(InputError, match=form):
        read_shape(tmp_path / form)


@pytest.mark.parametrize("bearing", [0, 35])
def test_a_pits_surface_and_outlines_give_back_its_blocks(bearing, tmp_path):
    cells = np.array(list(np.ndindex(9, 7, 4)))
    sin, cos = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
    centroids = CENTRE + cells * [20, 10, 5] @ np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    blocks = Blocks(centroids, (20, 10, 5), np.ones(len(cells)), {}, {}, bearing=bearing)
    pit = cells[:, 2] >= np.random.default_rng(1).integers(0, 6, (9, 7))[tuple(cells[:, :2].T)]
    shapes = PitShapes(blocks)
    parts = {"PIT": shapes.surface(pit), "BENCHES": shapes.outlines(pit)}
    (tmp_path / "pit.dxf").write_bytes(dxf_bytes(parts))
    assert np.array_equal(
        centroids[:, 2] > read_shape(tmp_path / "pit.dxf").heights(centroids), pit
    )
    area = 0.0
    for line in ezdxf.readfile(tmp_path / "pit.dxf").modelspace().query("POLYLINE"):
        assert line.is_closed
        x, y, _ = (np.array([point.xyz for point in line.points()]) - CENTRE).T
        area += (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
    assert area == pytest.approx(200 * pit.sum())
