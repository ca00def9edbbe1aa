"""Times capacitances of wiring, alone and beside FastCap, and writes the tables into the manual.

    pip install fastcap2
    python benches/capacitance.py target/release/wos [FOLDER]

The folder holds the four chips in `cases/chips`. Without it, their table stays as it is.
"""

import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import fastcap2
import layouts
import tomllib
from tables import MANUAL, write_table

Matrix = list[list[float]]

VACUUM = 8.8541878188e-12
SEEDS = 3
ROW_ERROR = 0.01
#: FastCap's own tolerance of 0.01 would often be most of its error.
ITERATION_TOLERANCE = 1e-3


def run(wos: str, *flags: object) -> tuple[dict[str, Any], float]:
    """The result and its seconds, with the start of the program and the loading."""
    began = time.perf_counter()
    found = json.loads(subprocess.check_output([wos, "capacitance", "--json", "--quiet", *map(str, flags)]))
    return found, time.perf_counter() - began


def over_seeds(wos: str, *flags: object) -> tuple[list[dict[str, Any]], float]:
    runs = [run(wos, *flags, "--seed", seed) for seed in range(1, SEEDS + 1)]
    return [found for found, _ in runs], statistics.median(seconds for _, seconds in runs)


def loading_seconds(wos: str, scene: Path) -> float:
    """A conductor that is not there ends the run once the scene is loaded."""

    def once() -> float:
        began = time.perf_counter()
        subprocess.run([wos, "capacitance", "--config", scene, "--conductor", "?"], capture_output=True, check=False)
        return time.perf_counter() - began

    return statistics.median(once() for _ in range(SEEDS))


def method_of(found: dict[str, Any]) -> str:
    return "Galerkin model" if found["galerkin"] else "boxes" if found["boxes"] else "spheres"


def chips(wos: str, folder: Path) -> list[str]:
    cases = tomllib.loads((folder / "expect.toml").read_text())["capacitance"]
    rows = []
    for case in sorted((case for case in cases if case["name"].startswith("chip")), key=lambda case: case["name"]):
        scene = folder / f"{case['name']}.toml"
        runs, seconds = over_seeds(wos, "--config", scene, "--conductor", "net", "--relative-error", ROW_ERROR)
        excess = statistics.mean(found["matrix"][0][0] for found in runs) / case["row"][0] - 1
        materials = scene.read_text().count("[[material]]")
        rows.append(f"{case['name']} | {materials} | {loading_seconds(wos, scene):.2f} | {seconds:.2f} | {excess:+.1%}")
    return rows


def by_layers(wos: str, scratch: Path) -> list[str]:
    wire: layouts.Box = ("wire", (-0.05, -0.5, 0.225), (0.05, 0.5, 0.325))
    times = {}
    for layers in (1, 4, 16, 64):
        scene = layouts.write_stack(scratch / f"layers{layers}.toml", [wire], ((-1, -1, 0), (1, 1, 0.5)), layers)
        flags = ["--config", scene, "--conductor", "wire", "--relative-error", 0.005]
        times[layers] = [over_seeds(wos, *flags, "--boxes", choice)[1] for choice in ("on", "auto")]
    return [f"{layers} | {own[0]:.2f} | {own[0] / times[1][0]:.1f} | {own[1]:.2f}" for layers, own in times.items()]


def by_wires(wos: str, scratch: Path) -> list[str]:
    rows = []
    for count in (3, 10, 32):
        wires = layouts.tiles(count)
        window = ((-1, -1, 0), (2 * count + 1, 2 * count + 1, 2))
        scene = layouts.write_stack(scratch / f"tiles{count}.toml", wires, window, 16)
        flags = ["--config", scene, "--conductor", f"x{count // 2}_{count // 2}_2", "--relative-error", ROW_ERROR]
        loading = loading_seconds(wos, scene)
        rows.append(f"{len(wires)} | {loading:.2f} | {over_seeds(wos, *flags)[1] - loading:.2f}")
    return rows


def by_steps(wos: str, scratch: Path) -> list[str]:
    wires = layouts.tiles(3)
    panels = [panel for wire in wires for panel in layouts.box_panels(wire, math.inf)]
    scenes = {"in open space": ["--fastcap", layouts.write_list(scratch / "open.lst", panels, [], 1, (0, 0, 0))]}
    for layers in (4, 16):
        scene = layouts.write_stack(scratch / f"steps{layers}.toml", wires, ((-1, -1, 0), (7, 7, 2)), layers)
        scenes[f"in {layers} layers"] = ["--config", scene]
    rows = []
    for name, scene_flags in scenes.items():
        flags = [*scene_flags, "--conductor", "x1_1_2", "--relative-error", 0.005, "--galerkin", "off"]
        on_spheres, on_boxes = (over_seeds(wos, *flags, "--boxes", choice)[1] for choice in ("off", "on"))
        rows.append(f"{name} | {on_spheres:.2f} | {on_boxes:.2f}")
    return rows


def true_error(matrix: Matrix, truth: Matrix) -> float:
    """That of the worst entry, as a share of the largest. Only the rows that the truth has count."""
    pairs = [pair for rows in zip(matrix, truth, strict=False) for pair in zip(*rows, strict=True)]
    return max(abs(own - known) for own, known in pairs) / max(known for _, known in pairs)


def by_fastcap(path: Path, rows: int | None) -> tuple[Matrix, float]:
    """With `rows`, only the first so many are solved."""
    # FastCap looks for the panel files in the working folder.
    os.chdir(path.parent)
    began = time.perf_counter()
    problem = fastcap2.Problem()
    problem.load_list(path.name)
    problem.iter_tol = ITERATION_TOLERANCE
    if rows:
        problem.skip_conductors = problem.conductors()[rows:]
    matrix: Matrix = problem.solve()[:rows]
    return matrix, time.perf_counter() - began


def duel(wos: str, name: str, path: Path, truth: Matrix, flags: list[str]) -> str:
    """`wos` gets ever smaller relative errors, until its true error is no worse than FastCap's."""
    matrix, rival_seconds = by_fastcap(path, len(truth) if flags else None)
    rival_error = true_error(matrix, truth)
    for share in (1, 0.7, 0.5, 0.35, 0.25):
        runs, seconds = over_seeds(wos, "--fastcap", path, "--relative-error", share * rival_error, *flags)
        error = statistics.median(true_error(found["matrix"], truth) for found in runs)
        if error <= rival_error:
            break
    panels = sum(own.read_text().count("\n") - 1 for own in path.parent.glob(f"{path.stem}-*.qui"))
    figures = f"{rival_error:.2%} | {rival_seconds:.2f} | {error:.2%} | {seconds:.2f}"
    return f"{name} | {panels} | {figures} | {method_of(runs[0])}"


def bus(path: Path, size: float) -> Path:
    panels = [panel for bar in layouts.bus(4) for panel in layouts.box_panels(bar, size)]
    return layouts.write_list(path, panels, [], 1, (0, 0, 0))


def layout(path: Path, size: float) -> Path:
    panels = [panel for wire in layouts.tiles(3) for panel in layouts.box_panels(wire, size)]
    oxide = list(layouts.box_panels(("oxide", (-0.5, -0.5, 0), (6.5, 6.5, 1.4)), 2 * size))
    return layouts.write_list(path, panels, oxide, 3.9, (3, 3, 0.7))


def sphere(path: Path, count: float, permittivity: float = 4) -> Path:
    metal, coat = (list(layouts.sphere_panels(radius, int(count))) for radius in (1, 2))
    return layouts.write_list(path, metal, coat if permittivity > 1 else [], permittivity, (0, 0, 0))


def beside_fastcap(wos: str, scratch: Path) -> list[str]:
    def duels(
        name: str, write: Callable[[Path, float], Path], sizes: list[float], truth: Matrix, *flags: str
    ) -> list[str]:
        files = [write(scratch / f"{write.__name__}{at}.lst", size) for at, size in enumerate(sizes)]
        return [duel(wos, name, path, truth, list(flags)) for path in files]

    def long_run(write: Callable[[Path, float], Path], *flags: object) -> Matrix:
        matrix: Matrix = run(wos, "--fastcap", write(scratch / "truth.lst", math.inf), *flags)[0]["matrix"]
        return matrix

    coated = [[4 * math.pi * VACUUM / ((1 - 1 / 2) / 4 + 1 / 2)]]
    rows = [flag for name, _, _ in layouts.tiles(3)[:2] for flag in ("--conductor", name)]
    known_rows = long_run(layout, *rows, "--relative-error", 0.0015)
    return [
        *duels("4 x 4 bus", bus, [0.5, 0.25, 0.125], long_run(bus, "--galerkin", "on", "--time", 30)),
        *duels("coated sphere", sphere, [8, 16, 32], coated),
        *duels("90 wires in oxide", layout, [0.2], known_rows),
        *duels("one row of those", layout, [0.2, 0.1], known_rows[:1], *rows[:2]),
    ]


def by_coat(wos: str, scratch: Path) -> list[str]:
    rows = []
    for name, permittivity in (("bare", 1), ("coated", 4)):
        path = sphere(scratch / f"{name}.lst", 16, permittivity)
        runs = [over_seeds(wos, "--fastcap", path, "--relative-error", error) for error in (1e-3, 1e-4)]
        plain = over_seeds(wos, "--fastcap", path, "--relative-error", 1e-3, "--method", "plain")[1]
        rows.append(f"{name} | {plain:.2f} | {runs[0][1]:.2f} | {runs[1][1]:.2f} | {method_of(runs[1][0][0])}")
    return rows


def main() -> None:
    wos = os.path.abspath(sys.argv[1])
    for folder in sys.argv[2:]:
        heading = "Chip | Dielectrics | Loading (s) | In all (s) | Over the reference"
        write_table(MANUAL, "chips", heading, chips(wos, Path(folder, "cases", "chips")))
    tables = [
        ("layers", "Layers | On boxes (s) | Ratio | `auto` (s)", by_layers),
        ("wires", "Wires | Loading (s) | One row after that (s)", by_wires),
        ("steps", "90 wires | On spheres (s) | On boxes (s)", by_steps),
        ("coat", "Sphere | Plain walks to 1e-3 (s) | `auto` to 1e-3 (s) | To 1e-4 (s) | By", by_coat),
        ("fastcap", "Scene | Panels | FastCap's error | Seconds | `wos`'s error | Seconds | By", beside_fastcap),
    ]
    with tempfile.TemporaryDirectory() as scratch:
        for name, heading, measure in tables:
            write_table(MANUAL, name, heading, measure(wos, Path(scratch)))


if __name__ == "__main__":
    main()
