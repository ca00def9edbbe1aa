"""Training and solving, here or on an executor."""

from __future__ import annotations

import os
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._flags import as_json
from ._progress import Progress
from ._results import Control, Field, State
from ._scene import Path, Scene, as_points
from ._shards import check_flags, run_shards
from ._values import Floats

# By default a shard has about this many walks, within these bounds on the number of shards.
_SHARD_WALKS = 2e7
_SHARDS = (4, 256)


def _place(scene: Scene, points: ArrayLike | Path | None, flags: dict[str, Any]) -> Floats | None:
    """Listed points as an array. A file of points goes into the flags."""
    if isinstance(points, str | os.PathLike):
        flags["points"] = points
        return None
    if points is not None and (flags.get("slice") or flags.get("volume")):
        raise ValueError("give only one of points, slice and volume")
    if points is not None and flags.get("surface"):
        raise ValueError("a surface takes no points")
    return None if points is None else as_points(points, scene.dimension, "points")


def train(
    scene: Scene,
    *,
    time: float | None = None,
    walks: int | None = None,
    model: Literal["factored-siren", "cat-siren", "mod-siren", "grid-siren", "flow"] | None = None,
    points: ArrayLike | Path | None = None,
    slice: str | None = None,
    resume: Control | None = None,
    seed: int | None = None,
    threads: int | None = None,
    quiet: bool = False,
    **settings: Any,
) -> Control:
    """Fits a control variate, for `time` seconds or from `walks` walks.

    `points` or `slice` aim it at a region. `settings` are the other flags of `wos train`, such as `fit` and `width`.
    With `out`, the checkpoint is saved while it is trained.
    """
    flags = {"time": time, "walks": walks, "model": model, "slice": slice, "seed": seed, "threads": threads, **settings}
    progress = Progress(quiet)
    place = _place(scene, points, flags)
    try:
        return Control(
            _native.train(scene._native, place, as_json(flags), resume._native if resume else None, progress)
        )
    finally:
        progress.clear()


def solve(
    scene: Scene,
    points: ArrayLike | Path | None = None,
    *,
    at: ArrayLike | str | None = None,
    slice: str | None = None,
    volume: bool | None = None,
    surface: bool | None = None,
    view: tuple[float, float] | None = None,
    up: Literal["x", "y", "z"] | None = None,
    res: int | str | Sequence[int] | None = None,
    bounds: ArrayLike | None = None,
    walks: int | None = None,
    time: float | None = None,
    target_error: float | None = None,
    method: Literal["auto", "plain", "poly", "flow", "neural"] | None = None,
    sampler: Literal["random", "antithetic", "stratified", "sobol", "array"] | None = None,
    reuse: Literal["auto", "on", "off"] | None = None,
    fit: Literal["auto", "on", "off"] | None = None,
    galerkin: Literal["auto", "on", "off"] | None = None,
    control: Control | None = None,
    checkpoint: Path | None = None,
    epsilon: float | None = None,
    gradient: bool | None = None,
    seed: int | None = None,
    threads: int | None = None,
    state: Path | None = None,
    shard: str | None = None,
    plan: Path | None = None,
    executor: Executor | None = None,
    shards: int | None = None,
    quiet: bool = False,
) -> Field:
    """Estimates u at (N, d) points, on a slice such as "z=0.5", in a volume, or on the surface.

    With a slice too, the surface is cut open there. `view` is the azimuth and the elevation of its picture. `at` has
    times in seconds from the start; without it, the steady state is solved.

    Keywords are the flags of `wos solve`, and default to the scene's `[solve]`. With an `executor`, the walks are
    cut into `shards` tasks of `threads` threads each (1 by default). That does not change the numbers. The Galerkin
    model cannot be cut, and is one task.
    """
    place_flags: dict[str, Any] = {"slice": slice, "volume": volume, "res": res, "bounds": bounds}
    place_flags |= {"surface": surface, "view": view, "up": up}
    budget = {"walks": walks, "time": time, "target_error": target_error, "state": state, "shard": shard, "plan": plan}
    estimator = {"method": method, "sampler": sampler, "reuse": reuse, "fit": fit, "checkpoint": checkpoint}
    estimator["galerkin"] = galerkin
    details = {"at": at, "epsilon": epsilon, "gradient": gradient, "seed": seed, "threads": threads}
    flags: dict[str, Any] = {**place_flags, **budget, **estimator, **details}
    place, progress = _place(scene, points, flags), Progress(quiet)
    try:
        field = Field(
            State(_job(scene, place, flags, control).solve(progress))
            if executor is None
            else _solve_on(executor, shards, scene, place, flags, control, progress)
        )
        for text in field.warnings:
            progress("warning", text, 0)
    finally:
        progress.clear()
    return field


def _job(
    scene: Scene, points: Floats | None, flags: dict[str, Any], control: Control | None, plan: bytes | None = None
) -> _native.Job:
    return _native.Job(scene._native, points, as_json(flags), control._native if control else None, plan)


def _solve_shard(flags: dict[str, Any], scene: Scene, points: Floats | None, plan: bytes | None) -> State:
    return State(_job(scene, points, flags, None, plan).solve(Progress(quiet=True)))


def _solve_on(
    executor: Executor,
    shards: int | None,
    scene: Scene,
    points: Floats | None,
    flags: dict[str, Any],
    control: Control | None,
    progress: Progress,
) -> State:
    check_flags(flags, shards)
    job = _job(scene, points, flags, control)
    plan, walks = job.plan(progress)
    if points is None and (from_file := job.listed_points()) is not None:
        points = from_file.reshape(-1, 3)
    flags = {**flags, "checkpoint": None, "points": None}
    if plan is None:
        flags["galerkin"] = "on"
    count = 1 if plan is None else shards or int(np.clip(walks / _SHARD_WALKS, *_SHARDS))
    shares = run_shards(executor, count, progress, _solve_shard, flags, scene, points, plan)
    total = next(shares)
    for share in shares:
        total._native.absorb(share._native)
    return total
