"""Races `wos` against finite elements on assemblies from CAD, and writes the table into the manual.

    pip install gmsh ngsolve
    python benches/assemblies.py target/release/wos FOLDER

The folder holds the rival, `fem_assembly.py`, and the scenes: in `cases/assemblies` with surface meshes and known
answers, and in `cases/step` with STEP files. Each error is the worst over a scene's probes, as a share of its rise.
"""

import csv
import io
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import tomllib
from tables import MANUAL, write_table

ORDERS = (2, 3)
SECONDS = (1, 5)
SEEDS = 3
#: A run of this many seconds shows what `wos` converges to.
LONG_SECONDS = 20


def worst_error(values: list[float], truth: list[float], case: dict[str, Any]) -> float:
    return float(max(abs(value - known) for value, known in zip(values, truth, strict=True)) / case["scale"])


def by_model(wos: str, scene: Path, points: Path, flags: list[str]) -> tuple[list[float], float, float]:
    """The values, the widest error bar and the seconds."""
    began = time.monotonic()
    output = subprocess.check_output(
        [wos, "solve", "--config", scene, "--points", points, "--quiet", *flags], text=True
    )
    rows = list(csv.DictReader(io.StringIO(output)))
    return [float(row["u"]) for row in rows], max(float(row["stderr"]) for row in rows), time.monotonic() - began


def write_points(path: Path, case: dict[str, Any]) -> Path:
    path.write_text("x,y,z\n" + "".join(f"{x},{y},{z}\n" for x, y, z in case["points"]))
    return path


def race(wos: str, folder: Path, case: dict[str, Any], points: Path) -> list[str]:
    write_points(points, case)
    name = case["name"]
    scene = folder / "cases" / "assemblies" / f"{name}.toml"
    converged = by_model(wos, scene, points, ["--time", str(LONG_SECONDS)])[0]
    rows = []

    def add_row(method: str, runs: list[tuple[list[float], float | None, float]]) -> None:
        errors = [
            statistics.median(worst_error(run[0], own, case) for run in runs) for own in (case["values"], converged)
        ]
        bars = [run[1] / case["scale"] for run in runs if run[1] is not None]
        bar = f"{statistics.median(bars):.3%}" if bars else "none"
        seconds = statistics.median(run[2] for run in runs)
        rows.append(f"{name} | {method} | {seconds:.1f} | {errors[0]:.2%} | {errors[1]:.3%} | {bar}")

    for order in ORDERS:
        rival = [sys.executable, str(folder / "fem_assembly.py"), str(folder / "cases" / "step" / scene.name)]
        found = json.loads(subprocess.check_output([*rival, "--points", str(points), "--order", str(order)]))
        add_row(f"finite elements, order {order}", [(found["values"], None, found["seconds"])])
    for seconds in SECONDS:
        flags = [["--time", str(seconds), "--seed", str(seed)] for seed in range(1, SEEDS + 1)]
        add_row(f"`wos --time {seconds}`", [by_model(wos, scene, points, own) for own in flags])
    return rows


def main() -> None:
    wos = os.path.abspath(sys.argv[1])
    folder = Path(sys.argv[2])
    cases = tomllib.loads((folder / "cases" / "assemblies" / "expect.toml").read_text())["case"]
    with tempfile.TemporaryDirectory() as scratch:
        rows = [row for case in cases for row in race(wos, folder, case, Path(scratch, "points.csv"))]
    heading = "Assembly | Method | Seconds | Off the reference | Off a long run | Error bar"
    write_table(MANUAL, "assemblies", heading, rows)


if __name__ == "__main__":
    main()
