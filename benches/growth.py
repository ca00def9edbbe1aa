"""Measures how the Galerkin model's time and memory grow with an assembly, and writes the table into the manual.

    python benches/growth.py target/release/wos

Each run ends when the error bar of the hottest point is below half a percent of its rise above the air.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from math import cos, sin, tau
from pathlib import Path

from tables import MANUAL, write_table

Point = tuple[float, float]
AIR = 25.0
ERROR_SHARE = 0.005
VIA_SIDES = 16


def prism(outline: list[Point], low: float, high: float) -> str:
    """As OBJ text with relative indices."""
    count = len(outline)
    lines = [f"v {x:.7g} {y:.7g} {z}" for z in (low, high) for x, y in outline]
    below = [corner - 2 * count for corner in range(count)]
    above = [corner - count for corner in range(count)]
    sides = [[below[at - 1], below[at], above[at], above[at - 1]] for at in range(count)]
    lines += ["f " + " ".join(map(str, face)) for face in [*sides, above, below[::-1]]]
    return "\n".join(lines) + "\n"


def rectangle(x: float, y: float, width: float, depth: float) -> list[Point]:
    return [(x + a * width / 2, y + b * depth / 2) for a, b in ((-1, -1), (1, -1), (1, 1), (-1, 1))]


def circle(x: float, y: float, radius: float) -> list[Point]:
    angles = [tau * corner / VIA_SIDES for corner in range(VIA_SIDES)]
    return [(x + radius * cos(angle), y + radius * sin(angle)) for angle in angles]


def grid(columns: int, rows: int, pitch: float) -> list[Point]:
    return [
        (pitch * (i - (columns - 1) / 2), pitch * (j - (rows - 1) / 2)) for i in range(columns) for j in range(rows)
    ]


def scene_text(materials: list[tuple[str, float, float]]) -> str:
    """Each material has a group, a conductivity and a power."""
    entries = [f'[[material]]\ngroup = "{name}"\nconductivity = {k}\npower = {power}\n' for name, k, power in materials]
    air = f"[[boundary]]\nconvection = {{ coefficient = 10, ambient = {AIR} }}\n"
    return '[geometry]\nmesh = "mesh.obj"\nunit = "mm"\n' + "".join(entries) + air


def board(columns: int, rows: int) -> tuple[str, str, str]:
    """A heated pad on three copper planes, which plated vias join. Gives the mesh, the scene and the hottest point."""
    vias = grid(columns, rows, 1.2)
    planes = [prism(rectangle(0, 0, 40, 40), low, low + 0.035) for low in (-0.27, -1.365, -1.6)]
    parts = {
        "pad": [prism(rectangle(0, 0, 1.2 * columns, 1.2 * rows), 0, 0.2)],
        "filler": [prism(circle(x, y, 0.125), -1.6, 0) for x, y in vias],
        "copper": planes + [prism(circle(x, y, 0.15), -1.6, 0) for x, y in vias],
        "board": [prism(rectangle(0, 0, 40, 40), -1.6, 0)],
    }
    mesh = "".join(f"o {name}\n" + "".join(solids) for name, solids in parts.items())
    return mesh, scene_text([("pad", 380, 1), ("filler", 0.3, 0), ("copper", 390, 0), ("board", 0.3, 0)]), "0,0,0.2"


def array(columns: int, rows: int) -> tuple[str, str, str]:
    """Dies on pads on one plate. Each of the parts is a material of its own."""
    places = grid(columns, rows, 8)
    mesh = "o plate\n" + prism(rectangle(0, 0, 8 * columns, 8 * rows), -2, 0)
    materials = [("plate", 200.0, 0.0)]
    for number, (x, y) in enumerate(places):
        mesh += f"o pad{number}\n{prism(rectangle(x, y, 3, 3), 0, 0.1)}"
        mesh += f"o die{number}\n{prism(rectangle(x, y, 2, 2), 0.1, 0.4)}"
        materials += [(f"pad{number}", 1.5, 0), (f"die{number}", 130, 0.04 + 0.02 * number / len(places))]
    return mesh, scene_text(materials), f"{places[-1][0]},{places[-1][1]},0.4"


def measure(wos: str, name: str, make: Callable[[int, int], tuple[str, str, str]], counts: tuple[int, int]) -> str:
    with tempfile.TemporaryDirectory() as folder:
        for file, text in zip(("mesh.obj", "scene.toml", "points.csv"), make(*counts), strict=True):
            Path(folder, file).write_text(text + "\n")
        solve = [wos, "solve", "--config", "scene.toml", "--points", "points.csv", "--out", "u.csv", "--quiet"]
        subprocess.run([*solve, "--walks", "1"], cwd=folder, check=True)
        with Path(folder, "u.csv").open() as table:
            rise = float(next(csv.DictReader(table))["u"]) - AIR
        began = time.monotonic()
        command = [*solve, "--target-error", str(ERROR_SHARE * rise), "--json"]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as run:
            assert run.stdout
            summary = json.load(run.stdout)
            kilobytes = os.wait4(run.pid, 0)[2].ru_maxrss
    seconds = time.monotonic() - began
    return f"{name} | {summary['cells']} | {summary['mse'] ** 0.5 / rise:.2%} | {seconds:.1f} | {kilobytes / 1e6:.2f}"


def main() -> None:
    wos = os.path.abspath(sys.argv[1])
    rows = [measure(wos, f"a board with {a * b} vias", board, (a, b)) for a, b in ((3, 3), (10, 9))]
    rows += [measure(wos, f"{2 * a * b + 1} parts", array, (a, b)) for a, b in ((5, 5), (25, 10))]
    write_table(MANUAL, "growth", "Assembly | Cells | Error bar | Seconds | GB", rows)


if __name__ == "__main__":
    main()
