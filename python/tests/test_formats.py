"""Other programs read what we write, and find each value at its place. We read what they write."""

import numpy as np
import OpenEXR
import pytest
import trimesh
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLPolyDataReader

import wos


@pytest.mark.parametrize("place", [{"volume": True}, {"slice": "y=0.3"}])
def test_vtk_numpy_and_csv(scene, tmp_path, place):
    field = wos.solve(scene, res=6, walks=2048, gradient=True, **place)
    for name in ("u.vti", "u.npy", "u.csv"):
        field.save(tmp_path / name)
    reader = vtkXMLImageDataReader()
    reader.SetFileName(str(tmp_path / "u.vti"))
    reader.Update()
    image = reader.GetOutput()
    u, stderr, gradient = (vtk_to_numpy(image.GetPointData().GetArray(name)) for name in ("u", "stderr", "gradient"))
    points = np.array([image.GetPoint(index) for index in range(len(u))])
    assert np.all(np.abs(u - points @ [1, 2, 4]) < 5 * stderr) and stderr.max() < 0.05
    assert np.array_equal(gradient, field.gradient.reshape(-1, 3))
    array, table = np.load(tmp_path / "u.npy"), np.genfromtxt(tmp_path / "u.csv", delimiter=",", names=True)
    assert np.array_equal(array["u"], field.u) and np.array_equal(array["z"], field.points[..., 2])
    assert np.array_equal(array.ravel(), table)


def test_exr_has_its_top_row_first_and_its_frame(box, tmp_path):
    for value, names in (("y", ["Y"]), (["x", "y", 1], ["R", "G", "B"])):
        field = wos.solve(
            wos.Scene(*box, dirichlet=value), slice="z=0.5", res=(6, 3), bounds=(0, 0, 3, 1.5), seed=7, gradient=True
        )
        field.save(tmp_path / "u.exr")
        with OpenEXR.File(str(tmp_path / "u.exr"), separate_channels=True) as file:
            header, channels = dict(file.header()), {name: c.pixels.copy() for name, c in file.channels().items()}
        for prefix, values in (("", field.u), ("stderr.", field.stderr)):
            stacked = np.stack([channels[prefix + name] for name in names], axis=-1).squeeze()
            assert np.array_equal(stacked, values[::-1].astype(np.float32), equal_nan=True)
        assert channels[f"walks.{names[0]}"][:, 0].tolist() == [0, 256, 256]
        assert ("grad.X" if value == "y" else "grad.R.X") in channels
        assert (header["wos:seed"], header["wos:slice"], header["wos:bounds"]) == ("7", "z=0.5", "0,0,3,1.5")


@pytest.mark.parametrize(("kind", "order"), [("<f8", "C"), (">f4", "F"), ("<i8", "F")])
def test_points_from_numpy(scene, tmp_path, kind, order):
    points = np.array([[1, 0, 1], [2, 1, 0]], dtype=kind, order=order)
    np.save(tmp_path / "p.npy", points)
    assert wos.solve(scene, tmp_path / "p.npy").u == pytest.approx([5, 4])


def test_vtk_reads_a_surface_whose_values_are_those_of_a_robin_scene(box, tmp_path):
    name = '<a & "é">'
    robin = (2, "y*nx + x*ny + nz + 2*(x*y + z)")
    scene = wos.Scene(*box, boundaries=[wos.Boundary(name=name, robin=robin)])
    wos.solve(scene, surface=True, slice="x=1.3", res=8, walks=2048, method="plain").save(tmp_path / "u.vtp")
    reader = vtkXMLPolyDataReader()
    reader.SetFileName(str(tmp_path / "u.vtp"))
    reader.Update()
    surface = reader.GetOutput()
    x, y, z = vtk_to_numpy(surface.GetPoints().GetData()).T
    u, stderr = (vtk_to_numpy(surface.GetPointData().GetArray(name)) for name in ("u", "stderr"))
    scores = (u - x * y - z) / stderr
    assert len(u) > 150 and np.abs(scores).max() < 4.5 and 0.85 < scores.std() < 1.15 and stderr.max() < 0.05
    assert surface.GetFieldData().GetAbstractArray("boundary_names").GetValue(0) == name
    assert set(vtk_to_numpy(surface.GetCellData().GetArray("boundary"))) == {0, -1}


def test_every_field_converts_to_pyvista(scene):
    surface = wos.solve(scene, surface=True, res=4, view=(-30, 10), up="z")
    mesh = surface.to_pyvista()
    assert (mesh.area, mesh.volume, mesh.n_open_edges) == pytest.approx((10, 2, 0))
    assert np.array_equal(mesh.regular_faces, surface.cells)
    outline = wos.Scene([[0, 0], [1, 0], [0, 1]], [[0, 1], [1, 2], [2, 0]], dirichlet="x")
    others = [wos.solve(scene, [[1, 0.5, 0.5]]), wos.solve(scene, res=4), wos.solve(outline, surface=True)]
    for field in (surface, *others):
        mesh = field.to_pyvista()
        assert np.array_equal(mesh["u"], field.u.ravel()) and mesh.n_cells > 0
        assert np.allclose(mesh.points[:, 0], field.points[..., 0].ravel())


@pytest.mark.parametrize("ending", ["glb", "3mf"])
def test_named_parts_from_trimesh(tmp_path, ending):
    parts = trimesh.Scene()
    for name, x in (("a", 0.5), ("b", 1.5)):
        place = trimesh.transformations.rotation_matrix(np.pi / 2, [0, 0, 1])
        place[:3, 3] = [x, 0.5, 0.5]
        parts.add_geometry(trimesh.creation.box(), node_name=name, geom_name=name, transform=place)
    parts.export(tmp_path / f"pair.{ending}")
    materials = "".join(f'[[material]]\ngroup = "{name}"\nconductivity = {k}\n' for name, k in (("a", 1), ("b", 9)))
    walls = '[[boundary]]\nwhere = "abs(nx) > 0.5"\ndirichlet = "x/2"\n[[boundary]]\nneumann = 0\n'
    (tmp_path / "pair.toml").write_text(f'[geometry]\nmesh = "pair.{ending}"\n{materials}{walls}')
    field = wos.solve(wos.Scene.load(tmp_path / "pair.toml"), [[0.5, 0.5, 0.5]], walks=20000, method="plain")
    assert abs(field.u[0] - 0.45) < 4 * field.stderr[0] < 0.02
