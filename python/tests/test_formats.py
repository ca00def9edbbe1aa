"""Other programs read what we write, and find each value at its place."""

import numpy as np
import OpenEXR
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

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
