"""Times a warm-up beside its steady state and beside finite elements, and writes the tables into the manual.

    pip install gmsh ngsolve
    python benches/transient.py target/release/wos FOLDER

The folder holds the rival, `fem_assembly.py`, and the scene with its probes in `cases/transient`.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import tomllib
from assemblies import by_model, write_points
from tables import MANUAL, write_table

FEW_TIMES = [3, 300]
TIMES = list(range(3, 301, 3))
#: In kelvin.
TARGETS = (0.2, 0.08, 0.03, 0.01, 0.004)
RIVAL_TARGET = 0.08
SEEDS = 5
#: A run of this many seconds shows what `wos` converges to.
LONG_SECONDS = 90


def at(times: list[int]) -> list[str]:
    return ["--at", ",".join(map(str, times))] if times else []


def worst_error(values: list[float], truth: list[float]) -> float:
    return max(abs(value - known) for value, known in zip(values, truth, strict=True))


def beside_steady(wos: str, scene: Path, points: Path, truths: list[list[float]]) -> list[str]:
    """`truths` has the steady values, and those at all times."""
    rows = []
    for target in TARGETS:
        flags = [["--target-error", str(target), "--seed", str(seed)] for seed in range(1, SEEDS + 1)]
        pairs = [[by_model(wos, scene, points, own + at(times)) for times in ([], TIMES)] for own in flags]
        seconds = [statistics.median(pair[kind][2] for pair in pairs) for kind in (0, 1)]
        errors = [statistics.median(worst_error(pair[kind][0], truths[kind]) for pair in pairs) for kind in (0, 1)]
        cells = [f"{own:.2f} | {error:.2g}" for own, error in zip(seconds, errors, strict=True)]
        rows.append(f"{target} | {cells[0]} | {cells[1]} | {seconds[1] / seconds[0]:.1f}")
    return rows


def beside_rival(wos: str, folder: Path, scene: Path, points: Path, truth: list[float]) -> list[str]:
    count = len(truth) // len(TIMES)
    rows = []
    for times in (FEW_TIMES, TIMES):
        wanted = [value for time in times for value in truth[TIMES.index(time) * count :][:count]]
        rival = [sys.executable, str(folder / "fem_assembly.py"), str(scene), "--points", str(points), *at(times)]
        found = json.loads(subprocess.check_output(rival))
        with tempfile.TemporaryDirectory() as cache:
            os.environ["WOS_CACHE"] = cache
            values, _, seconds = by_model(wos, scene, points, ["--target-error", str(RIVAL_TARGET), *at(times)])
        runs = {
            "finite elements, order 2": (found["values"], found["seconds"]),
            f"`wos --target-error {RIVAL_TARGET}`": (values, seconds),
        }
        rows += [f"{len(times)} | {name} | {own:.1f} | {worst_error(u, wanted):.2g}" for name, (u, own) in runs.items()]
    return rows


def main() -> None:
    wos = os.path.abspath(sys.argv[1])
    folder = Path(sys.argv[2])
    cases = tomllib.loads((folder / "cases" / "transient" / "expect.toml").read_text())["case"]
    scene = folder / "cases" / "transient" / "to220-step.toml"
    with tempfile.TemporaryDirectory() as scratch:
        points = write_points(Path(scratch, "points.csv"), next(case for case in cases if case["name"] == "to220"))
        truths = [by_model(wos, scene, points, ["--time", str(LONG_SECONDS), *at(times)])[0] for times in ([], TIMES)]
        heading = "Target (K) | Steady (s) | Off a long run (K) | 100 times (s) | Off a long run (K) | Ratio of times"
        write_table(MANUAL, "transient", heading, beside_steady(wos, scene, points, truths))
        rows = beside_rival(wos, folder, scene, points, truths[1])
        write_table(MANUAL, "transient-rival", "Times | Method | Seconds | Off a long run (K)", rows)


if __name__ == "__main__":
    main()
