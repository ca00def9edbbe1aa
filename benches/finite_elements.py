"""Races `wos` and its plain walks against finite elements, and writes the table into the README.

    pip install ngsolve tetgen trimesh
    python benches/finite_elements.py target/release/wos

Each side has ten seconds and all cores, from the surface mesh to the pixels of a 512 slice. TetGen meshes the volume,
and NGSolve gets the best of several orders and sizes. Errors are RMS against a finer solution by finite elements.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netgen.meshing
import ngsolve
import numpy as np
import tetgen
import trimesh
from numpy.typing import NDArray
from tables import README, write_table

Floats = NDArray[np.float64]

SECONDS = 10
SEEDS = 3
#: The heat sink's base is at this temperature. Its other walls have du/dn = COOLING*(AIR - u).
BASE = 100.0
AIR = 20.0
COOLING = 0.5


@dataclass(frozen=True)
class Setting:
    order: int
    #: The volume over that of the largest tetrahedron.
    fineness: int
    #: TetGen's bound on the ratio of a cell's radius to its shortest edge.
    shape: float = 2.0


CONTENDERS = [Setting(order, fineness) for fineness in (1, 4000) for order in (2, 3, 4)]
REFERENCE = Setting(order=5, fineness=20_000, shape=1.6)


def fill(surface: Any, setting: Setting, is_cooled: bool) -> Any:
    """The volume mesh. Its walls are `held` at given values, or `cooled`."""
    generator = tetgen.TetGen(surface.vertices, surface.faces.astype(np.int32))
    switches = f"pQq{setting.shape}a{surface.volume / setting.fineness:.9f}"
    nodes, cells = generator.tetrahedralize(switches=switches)[:2]
    sides = cells[:, [0, 2, 1, 0, 1, 3, 1, 2, 3, 0, 3, 2]].reshape(-1, 3)
    walls = sides[trimesh.grouping.group_rows(np.sort(sides, axis=1), require_count=1)]
    is_held = nodes[walls, 1].max(axis=1) < 1e-9 if is_cooled else np.full(len(walls), True)

    mesh = netgen.meshing.Mesh(dim=3)
    mesh.AddPoints(np.ascontiguousarray(nodes))
    for name, elements in {"body": cells, "held": walls[is_held], "cooled": walls[~is_held]}.items():
        dimension = elements.shape[1] - 1
        if len(elements):
            region = mesh.AddRegion(name, dim=dimension)
            mesh.AddElements(dim=dimension, index=region, data=np.ascontiguousarray(elements, np.int32), base=0)
    return ngsolve.Mesh(mesh)


def by_elements(surface: Any, setting: Setting, is_cooled: bool, pixels: Floats) -> Floats:
    mesh = fill(surface, setting, is_cooled)
    waves = ngsolve.sin(6 * ngsolve.x) * ngsolve.cos(5 * ngsolve.y) + ngsolve.sin(4 * ngsolve.z)
    with ngsolve.TaskManager():
        space = ngsolve.H1(mesh, order=setting.order, dirichlet="held")
        trial, test = space.TnT()
        form = ngsolve.BilinearForm(space, symmetric=True)
        form += ngsolve.grad(trial) * ngsolve.grad(test) * ngsolve.dx
        if is_cooled:
            form += COOLING * trial * test * ngsolve.ds("cooled")
        preconditioner = ngsolve.Preconditioner(form, "bddc")
        form.Assemble()

        # The unknown is the rise above the air, so that no wall has a load.
        rise = ngsolve.GridFunction(space)
        rise.Set(BASE - AIR if is_cooled else waves, definedon=mesh.Boundaries("held"))
        solver = ngsolve.CGSolver(form.mat, preconditioner.mat, maxiter=3000, tol=1e-9, printrates=False)
        rise.vec.data -= solver * (form.mat * rise.vec).Evaluate()
        values: Floats = np.asarray(rise(mesh(*pixels.T))).ravel()
        return values + (AIR if is_cooled else 0.0)


def by_walks(wos: str, folder: str, name: str, flags: list[str]) -> tuple[Any, float]:
    """The inside pixels, and the seconds that they took."""
    began = time.monotonic()
    command = [wos, "solve", "--config", name, "--res", "512", "--time", str(SECONDS), "--quiet", "--out", "u.npy"]
    subprocess.run([*command, *flags], cwd=folder, check=True)
    seconds = time.monotonic() - began
    field = np.load(Path(folder, "u.npy")).ravel()
    return field[np.isfinite(field["u"])], seconds


def cell(error: float, seconds: float) -> str:
    return f"{error:.1e} in {seconds:.0f} s".replace("e-0", "e-").replace("e+0", "e")


def race(wos: str, name: str) -> str:
    is_cooled = name == "heat-sink"
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([wos, "example", name, "."], cwd=folder, check=True, capture_output=True)
        loaded = trimesh.load(Path(folder, f"{name}.obj"), force="mesh", process=False)
        plain = [by_walks(wos, folder, name, ["--method", "plain"])]
        auto = [by_walks(wos, folder, name, ["--seed", str(seed)]) for seed in range(SEEDS)]
    surface = trimesh.Trimesh(loaded.vertices, loaded.faces)
    pixels = np.column_stack([plain[0][0][axis] for axis in "xyz"])
    truth = by_elements(surface, REFERENCE, is_cooled, pixels)

    def error(values: Floats) -> float:
        return float(np.sqrt(np.mean((values - truth) ** 2)))

    def timed(setting: Setting) -> tuple[float, float]:
        began = time.monotonic()
        return error(by_elements(surface, setting, is_cooled, pixels)), time.monotonic() - began

    results = sorted(map(timed, CONTENDERS))
    in_time = [result for result in results if result[1] <= SECONDS] or [min(results, key=lambda result: result[1])]
    walked = [statistics.median_low((error(field["u"]), took) for field, took in runs) for runs in (plain, auto)]
    claimed = [float(np.sqrt(np.mean(field["stderr"] ** 2))) for field, _ in auto]
    print(name, "elements:", results, "wos:", [error(field["u"]) for field, _ in auto], "claimed:", claimed)
    return " | ".join([name, cell(*walked[0]), cell(*in_time[0]), cell(*walked[1])])


def main() -> None:
    wos = os.path.abspath(sys.argv[1])
    rows = [race(wos, name) for name in ("spot", "heat-sink")]
    write_table(README, "finite-elements", "Scene | Plain walks | Finite elements | `wos`", rows)


if __name__ == "__main__":
    main()
