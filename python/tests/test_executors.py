import os
import pickle
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster

import wos

PLACE = {"slice": "z=0.5", "res": 8, "seed": 3}


@pytest.fixture
def client():
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**settings, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        Client(cluster) as client,
    ):
        yield client


def same(a, b):
    return all(np.array_equal(getattr(a, name), getattr(b, name), equal_nan=True) for name in ("u", "stderr", "walks"))


@pytest.mark.parametrize(
    ("method", "fit", "walks", "chosen"),
    [
        ("plain", "off", 1001, "plain"),
        ("poly", "off", 300, "poly"),
        ("neural", "off", 3000, "neural"),
        ("neural", "on", 3000, "neural"),
        ("auto", "off", 150_000, "neural"),
        ("auto", "auto", 20_000, "plain"),
    ],
)
def test_one_seed_gives_one_result_everywhere(scene, command, client, tmp_path, method, fit, walks, chosen):
    flags = f"--method {method} --fit {fit} --walks {walks}"
    command(f"solve --config box.toml --slice z=0.5 --res 8 --seed 3 {flags} --out u.npy")
    settings = {"method": method, "fit": fit, "walks": walks, **PLACE}
    field = wos.solve(scene, **settings)
    assert np.array_equal(field.u, np.load(tmp_path / "u.npy")["u"])
    assert field.summary["method"] == chosen and field.summary["fit"] == (fit != "off")
    (tmp_path / "box.stl").unlink()
    with ProcessPoolExecutor(2) as processes, ThreadPoolExecutor(2) as threads:
        for executor in (processes, threads, client.get_executor()):
            assert same(field, wos.solve(scene, executor=executor, shards=5, **settings))


def test_functions_travel_to_dask_workers(box, client):
    scene = wos.Scene(*box, dirichlet=lambda p: p[:, 0] * p[:, 1])
    assert same(wos.solve(scene, **PLACE), wos.solve(scene, executor=client.get_executor(), **PLACE))
    assert max(client.run(lambda: len(wos._scene._restored)).values()) == 1
    with pytest.raises(ValueError, match="give `walks`"):
        wos.solve(scene, time=1, executor=client.get_executor())


def test_a_killed_worker_changes_nothing(scene, client):
    settings = {"method": "plain", "walks": 400_000, **PLACE}
    victims = client.run(os.getpid)
    killed = []

    def kill_a_busy_worker():
        deadline = time.monotonic() + 60
        while not killed and time.monotonic() < deadline:
            busy = [
                worker
                for worker, count in client.run(lambda dask_worker: dask_worker.state.executing_count).items()
                if count
            ]
            killed.extend(busy[:1])
        os.kill(victims[killed[0]], signal.SIGKILL)

    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    field = wos.solve(scene, executor=client.get_executor(), shards=8, **settings)
    killer.join()
    assert killed[0] not in client.nthreads()
    assert same(field, wos.solve(scene, **settings))


def test_workers_solve_the_scene_as_it_was_made(box):
    heights, colour, place = np.array(box[0][:, 2]), [1.0, 2.0, 3.0], np.array([1.0, 0.5, 0.5])
    wall = wos.Boundary(where="x < 0.01", robin=(1.0, wos.TwoSided(heights, colour)))
    scene = wos.Scene(*box, boundaries=[wall], dirichlet=heights, source=colour, point_sources=[(place, colour)])
    heights += 5
    colour[0] = place[0] = 0.25
    with ProcessPoolExecutor(1) as processes:
        assert same(wos.solve(scene, **PLACE), wos.solve(scene, executor=processes, **PLACE))


def test_a_scene_and_a_control_are_packed_once(scene):
    control = wos.train(scene, walks=2000, quiet=True)
    for thing in (scene, control):
        assert thing.__reduce__()[1][-1] is thing.__reduce__()[1][-1]
    assert pickle.loads(pickle.dumps(control)).variance_cut == control.variance_cut


def test_shared_walks_give_one_result_everywhere(scene, client):
    place = {**PLACE, "res": 40, "walks": 301}
    field = wos.solve(scene, method="plain", reuse="on", **place)
    assert field.summary["reuse"] and not wos.solve(scene, reuse="off", **place).summary["reuse"]
    assert same(field, wos.solve(scene, method="plain", reuse="on", executor=client.get_executor(), shards=5, **place))
    assert same(wos.solve(scene, **place), wos.solve(scene, executor=client.get_executor(), shards=3, **place))


def test_shards_share_the_fit_of_their_solve():
    scene = wos.Scene.example("knot")
    place = {"slice": "z=0.12", "res": 48, "walks": 300}
    field = wos.solve(scene, **place)
    assert field.summary["fit"] and not wos.solve(scene, fit="off", **place).summary["fit"]
    with ThreadPoolExecutor(2) as executor:
        assert same(field, wos.solve(scene, executor=executor, shards=3, **place))


def test_the_galerkin_model_is_one_task(tmp_path):
    (tmp_path / "square.obj").write_text("v 0 0\nv 1 0\nv 1 1\nv 0 1\nl 1 2 3 4 1\n")
    (tmp_path / "scene.toml").write_text(
        '[geometry]\nmesh = "square.obj"\n[pde]\nsource = 1\n'
        '[[boundary]]\nwhere = "x > 0.999"\nrobin = { coefficient = 1e-5, value = 0 }\n[[boundary]]\nneumann = 0\n'
    )
    scene = wos.Scene.load(tmp_path / "scene.toml")
    field = wos.solve(scene, [[0.2, 0.5], [0.9, 0.0]], walks=32)
    assert np.all(np.abs(field.u - [1e5 + 0.48, 1e5 + 0.095]) < 4 * field.stderr)
    assert np.all(field.stderr < 1e-3)
    assert field.summary["galerkin"]
    with ThreadPoolExecutor(2) as threads:
        assert same(field, wos.solve(scene, [[0.2, 0.5], [0.9, 0.0]], walks=32, executor=threads, shards=3))


def test_totals_and_capacitances_run_on_dask(client):
    scene = wos.Scene.example("capacitor")
    for find, figure in [
        (wos.totals, lambda found: (found.boundaries[0].flow, found.boundaries[0].flow_stderr)),
        (wos.capacitance, lambda found: (found.matrix[0][0], found.stderr[0][0])),
    ]:
        settings = {"relative_error": 3e-3, "galerkin": "off", "quiet": True}
        alone, alone_error = figure(find(scene, seed=1, **settings))
        shared, error = figure(find(scene, executor=client.get_executor(), shards=3, **settings))
        assert abs(shared - alone) < 4 * np.hypot(error, alone_error)
        assert 0 < error < 3.3e-3 * abs(shared)
