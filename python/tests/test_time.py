"""Results at several times."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import pyvista

import wos

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
SEGMENTS = [[0, 1], [1, 2], [2, 3], [3, 0]]


def square(*boundaries, power=None, **rest):
    material = wos.Material(density=4, specific_heat=0.25, power=power)
    scene = wos.Scene(SQUARE, SEGMENTS, materials=[material], boundaries=boundaries, neumann=0, **rest)
    return pickle.loads(pickle.dumps(scene))


def wave(points):
    return np.cos(np.pi * points[:, 0])


def test_values_get_an_axis_for_the_time():
    field = wos.solve(
        square(initial=wave), [[0.2, 0.5], [0.9, 0.1]], at=np.array([0.1, 0, 0.02]), gradient=True, walks=4
    )
    exact = np.exp(-(np.pi**2) * field.times)[:, None] * wave(field.points)
    assert field.times.tolist() == [0, 0.02, 0.1] and field.gradient.shape == (3, 2, 2)
    assert np.all(np.abs(field.u - exact) <= 4 * field.stderr + 1e-12) and field.stderr.max() < 1e-4
    assert np.array_equal(pickle.loads(pickle.dumps(field)).u, field.u)


def test_vtk_reads_a_series(tmp_path):
    field = wos.solve(square(initial=1, power="2*t"), res=3, at="0:2:1", walks=1)
    field.save(tmp_path / "u.pvd")
    field.save(tmp_path / "u.npy")
    reader = pyvista.get_reader(tmp_path / "u.pvd")
    reader.set_active_time_value(2.0)
    assert reader.time_values == [0, 1, 2] and reader.read()[0]["u"] == pytest.approx(np.full(9, 5))
    assert np.array_equal(np.load(tmp_path / "u.npy")["u"], field.u)


def test_totals_store_heat_also_on_an_executor(tmp_path):
    scene = square(wos.Boundary(where="nx > 0.5", power="if(t < 1, 3, 0)", name="end"), initial=0)
    with ThreadPoolExecutor(2) as pool:
        series = pickle.loads(pickle.dumps(wos.totals(scene, at=[0.5, 2], executor=pool)))
        assert wos.solve(scene, [[0.5, 0.5]], at=9, executor=pool, walks=1).u[0] == pytest.approx([3])
    assert series.times.tolist() == [0.5, 2] and [own["end"].flow for own in series] == pytest.approx([3, 0])
    assert (series[0].storage_rate, series[1].stored_heat, series[1].materials[0].stored_heat) == pytest.approx(
        (3, 3, 3)
    )
    series.save(tmp_path / "plot.svg")
    wos.totals(scene, at=[0.5, 2], state=tmp_path / "s")
    assert repr(wos.TotalsSeries.merge([tmp_path / "s"])) == repr(series)
    with pytest.raises(ValueError, match="no steady state"):
        wos.totals(scene)
    with pytest.raises(ValueError, match="before the start"):
        wos.totals(scene, at=[-1])


def test_the_ambient_of_radiation_and_a_floating_flow_may_change():
    hot = wos.Boundary(where="nx > 0.5", radiation=(1e-3, "if(t < 1, 1000, 0)"))
    scene = square(hot, wos.Boundary(where="nx < -0.5", floating="t"), initial=1, temperature="kelvin")
    late = wos.totals(scene, at=2, relative_error=0.01)[0]
    assert late.stored_heat == pytest.approx(56.70374 + 2, abs=4 * late.stored_heat_stderr + 0.005)
