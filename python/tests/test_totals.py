"""Flows and capacitances from Python."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

import wos

VACUUM = 8.8541878188e-12


@pytest.fixture
def bar(box):
    ends = [
        wos.Boundary(name="cold", where="x < 0.001", dirichlet=0),
        wos.Boundary(name="hot", where="x > 1.999", dirichlet=lambda points: 4 + 0 * points[:, 0]),
        wos.Boundary(neumann=0),
    ]
    return wos.Scene(*box, boundaries=ends)


def test_totals_have_names_and_error_bars(bar, tmp_path):
    totals = pickle.loads(pickle.dumps(wos.totals(bar, relative_error=0.01)))
    hot = totals["hot"]
    assert abs(hot.flow - 2) < 4 * hot.flow_stderr <= 0.09 and (hot.area, hot.mean) == pytest.approx((1, 4))
    assert abs(totals.imbalance) < 4 * totals.imbalance_stderr and "boundary 3" in repr(totals)
    totals.save(tmp_path / "flows.csv")
    assert np.genfromtxt(tmp_path / "flows.csv", delimiter=",", names=True)["flow"][1] == hot.flow
    with pytest.raises(ValueError, match="unknown keyword `walks`"):
        wos.totals(bar, walks=5)


def test_shards_of_a_matrix_merge(bar, tmp_path):
    states = [tmp_path / f"{index}.state" for index in range(2)]
    for index, state in enumerate(states):
        wos.capacitance(bar, relative_error=0.01, shard=f"{index}/2", state=state)
    found = wos.Capacitance.merge(states)
    assert found.conductors == ["cold", "hot"] and found.stderr.max() < 0.011 * found.matrix.max()
    assert np.all(np.abs(found.matrix - VACUUM * np.array([[0.5, -0.5], [-0.5, 0.5]])) < 4 * found.stderr)
    with pytest.raises(ValueError, match="not totals"):
        wos.Totals.merge(states)


def test_the_command_gives_the_same_numbers():
    line = [sys.executable, "-m", "wos", "capacitance", "--config", "capacitor", "--seed", "3", "--json"]
    printed = json.loads(subprocess.run(line, check=True, capture_output=True).stdout)
    assert wos.capacitance(wos.Scene.example("capacitor"), seed=3).matrix.tolist() == printed["matrix"]


def test_an_infinite_flow_warns(box):
    scene = wos.Scene(*box, boundaries=[wos.Boundary(where="x < 0.001", dirichlet=1)], dirichlet=0)
    with pytest.warns(RuntimeWarning, match="is infinite"):
        assert [own.flow for own in wos.totals(scene).boundaries] == [np.inf, -np.inf]


def test_each_material_and_contact_has_its_figures():
    totals = pickle.loads(pickle.dumps(wos.totals(wos.Scene.example("chip"), galerkin="on")))
    die, lid, sink = totals.materials
    assert totals.galerkin and die.name == "die" and die.max > die.mean > lid.mean > sink.max > totals["air"].min > 25
    assert die.volume == pytest.approx(1e-7) and die.max_at[1] == pytest.approx(0, abs=1e-6)
    assert [(contact.between, round(contact.flow, 6)) for contact in totals.contacts] == [
        (("die", "lid"), 5),
        (("lid", "sink"), 5),
    ]


def test_a_row_of_a_fastcap_file_becomes_a_netlist(tmp_path):
    (tmp_path / "plate.qui").write_text("0 a plate\nQ plate 0 0 0  1 0 0  1 1 0  0 1 0\n")
    (tmp_path / "pair.lst").write_text("C plate.qui 1 0 0 0\nG far\nC plate.qui 1 0 0 1000\n")
    scene = pickle.loads(pickle.dumps(wos.Scene.load_fastcap(tmp_path / "pair.lst")))
    found = pickle.loads(pickle.dumps(wos.capacitance(scene, conductor="plate%far", boxes="on", relative_error=0.02)))
    assert found.boxes and found.rows == ["plate%far"] and found.matrix.shape == (1, 2)
    assert abs(found.matrix[0, 1] - 4 * np.pi * VACUUM * 0.3667874) < 4 * found.stderr[0, 1]
    found.save(tmp_path / "pair.sp")
    assert " plate_far 0 " in (tmp_path / "pair.sp").read_text()


def test_a_surface_has_a_flux_with_its_gradient(bar):
    field = wos.solve(bar, surface=True, res=4, gradient=True, walks=4)
    middle = np.all(field.points == [2, 0.5, 0.5], axis=1)
    assert np.allclose(field.flux[middle], [2], atol=1e-3) and middle.any()
    assert wos.solve(bar, surface=True, res=4, walks=4).flux is None
