"""Flows, means and capacitances. The results are plain values, and pickle."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from math import nan
from typing import Any, Literal, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._flags import as_json
from ._progress import Progress
from ._results import Control
from ._scene import Path, Scene
from ._shards import check_flags, run_shards
from ._values import Floats

_USUAL_SHARDS = 8

_Found = TypeVar("_Found", bound="_Answer | TotalsSeries")


@dataclass(frozen=True, kw_only=True)
class _Extremes:
    """The lowest and the highest value, and a place that has each. They are NaN where `galerkin` is off."""

    min: float = nan
    min_stderr: float = nan
    min_at: tuple[float, ...] = ()
    max: float = nan
    max_stderr: float = nan
    max_at: tuple[float, ...] = ()


def _extremes(found: _native._Extremes) -> dict[str, Any]:
    lowest = {"min": found[0], "min_stderr": found[1], "min_at": tuple(found[2])}
    return {**lowest, "max": found[3], "max_stderr": found[4], "max_at": tuple(found[5])}


@dataclass(frozen=True)
class BoundaryTotals(_Extremes):
    """What goes through one boundary entry. Heat that enters the domain is positive.

    `convected` and `radiated` are parts of the flow. They are None unless the scene has radiation.
    """

    name: str
    area: float
    flow: float
    flow_stderr: float
    mean: float
    mean_stderr: float
    convected: float | None = None
    convected_stderr: float | None = None
    radiated: float | None = None
    radiated_stderr: float | None = None


@dataclass(frozen=True)
class MaterialTotals(_Extremes):
    """The volume of one material, and the mean, the lowest and the highest value in it.

    `stored_heat` is what it has taken up since the start. It is None in the steady state.
    """

    name: str
    volume: float
    mean: float
    mean_stderr: float
    stored_heat: float | None = None
    stored_heat_stderr: float | None = None


@dataclass(frozen=True)
class ContactTotals:
    """What flows from the first of two materials to the second."""

    between: tuple[str, str]
    area: float
    flow: float
    flow_stderr: float


class _Answer:
    def __init__(self, report: _native._Report) -> None:
        self.walks: int = report[0]
        self.seconds: float = report[1]
        self.warnings: list[str] = report[2]
        self.galerkin: bool = report[5]
        self.cells: int = report[6]
        self._table = report[3]
        self._csv = report[4]

    def save(self, path: Path) -> None:
        """Writes .csv."""
        _native.save_csv(path, self._csv)

    def __repr__(self) -> str:
        return self._table


class Totals(_Answer):
    """The result of `totals`. `totals["base"]` is the first of its `boundaries` with that name.

    `imbalance` is the sum of all flows and sources as each was found on its own. It checks them: its truth is 0. At a
    `time`, the `storage_rate` is taken off that sum. Those and the `stored_heat` are None in the steady state.
    """

    def __init__(self, found: _native._Totals) -> None:
        boundaries, materials, contacts, rest, report = found
        super().__init__(report)
        self.boundaries: list[BoundaryTotals] = [
            BoundaryTotals(name, *numbers, **_extremes(ends)) for name, numbers, ends in boundaries
        ]
        self.materials: list[MaterialTotals] = [
            MaterialTotals(name, *numbers, **_extremes(ends)) for name, numbers, ends in materials
        ]
        self.contacts: list[ContactTotals] = [ContactTotals(between, *numbers) for between, numbers in contacts]
        self.sources: float = rest[0]
        self.sources_stderr: float = rest[1]
        self.from_infinity: float = rest[2]
        self.from_infinity_stderr: float = rest[3]
        self.imbalance: float = rest[4]
        self.imbalance_stderr: float = rest[5]
        in_time: Sequence[float | None] = rest[6:] or [None] * 5
        self.stored_heat: float | None = in_time[0]
        self.stored_heat_stderr: float | None = in_time[1]
        self.storage_rate: float | None = in_time[2]
        self.storage_rate_stderr: float | None = in_time[3]
        self.time: float | None = in_time[4]

    @classmethod
    def merge(cls, states: Iterable[Path]) -> Totals:
        """Joins the state files of runs on one scene, such as its shards."""
        return cls(_native.merge_totals(list(states)))

    def __getitem__(self, name: str) -> BoundaryTotals:
        return {own.name: own for own in reversed(self.boundaries)}[name]


class TotalsSeries:
    """The result of `totals` at some times. It has the `Totals` of each of its `times`, as a list does."""

    def __init__(self, tally: _native.Tally | bytes) -> None:
        self._tally = _native.Tally.from_bytes(tally) if isinstance(tally, bytes) else tally
        self._native = self._tally.series()
        self._table, warnings = self._native.facts()
        self._totals = [Totals(found) for found in self._native.totals()]
        self.times: Floats = np.array([own.time for own in self._totals if own.time is not None])
        self.warnings: list[str] = warnings

    @classmethod
    def merge(cls, states: Iterable[Path]) -> TotalsSeries:
        """Joins the state files of runs on one scene, such as its shards."""
        tally, warnings = _native.Tally.merge(list(states))
        merged = cls(tally)
        merged.warnings += warnings
        return merged

    def save(self, path: Path) -> None:
        """Writes .csv, or a plot over time as .png or .svg."""
        self._native.save(path)

    def __len__(self) -> int:
        return len(self._totals)

    def __getitem__(self, number: int) -> Totals:
        return self._totals[number]

    def __iter__(self) -> Iterator[Totals]:
        return iter(self._totals)

    def __reduce__(self) -> tuple[Any, ...]:
        return (TotalsSeries, (self._tally.to_bytes(),))

    def __repr__(self) -> str:
        return self._table


class Capacitance(_Answer):
    """The result of `capacitance`: Maxwell's matrix in farads, or in 2D farads a metre, with its standard errors.

    `conductors` names its columns, and `rows` its rows. `boxes` says whether walks on boxes answered.
    """

    def __init__(self, found: _native._Capacitance) -> None:
        conductors, rows, matrix, stderr, boxes, netlist, report = found
        super().__init__(report)
        self.conductors: list[str] = conductors
        self.matrix: Floats = np.array(matrix)
        self.stderr: Floats = np.array(stderr)
        self.rows: list[str] = rows
        self.boxes: bool = boxes
        self._netlist = netlist

    def save(self, path: Path) -> None:
        """Writes .csv, or a SPICE netlist as .sp."""
        _native.save_capacitance(path, self._csv, self._netlist)

    @classmethod
    def merge(cls, states: Iterable[Path]) -> Capacitance:
        """Joins the state files of runs on one scene, such as its shards."""
        return cls(_native.merge_capacitance(list(states)))


def _run_shard(flags: dict[str, Any], scene: Scene, is_capacitance: bool, plan: bytes) -> bytes:
    job = _native.TotalsJob(scene._native, is_capacitance, as_json(flags), None)
    return job.run(plan, Progress(quiet=True)).to_bytes()


def _find(
    scene: Scene,
    is_capacitance: bool,
    flags: dict[str, Any],
    control: Control | None,
    executor: Executor | None,
    shards: int | None,
    progress: Progress,
) -> _native.Tally:
    job = _native.TotalsJob(scene._native, is_capacitance, as_json(flags), control._native if control else None)
    try:
        if executor is None:
            return job.run(None, progress)
        check_flags(flags, shards)
        if flags["time"] is not None:
            raise ValueError("with an executor, give `relative_error`: its shards share no clock")
        plan, has_walks = job.plan(progress)
        count = (shards or _USUAL_SHARDS) if has_walks else 1
        flags = {**flags, "checkpoint": None}
        shares = run_shards(executor, count, progress, _run_shard, flags, scene, is_capacitance, plan)
        total = _native.Tally.from_bytes(next(shares))
        for share in shares:
            total.absorb(_native.Tally.from_bytes(share))
        return total
    finally:
        progress.clear()


def _warned(answer: _Found, progress: Progress) -> _Found:
    for text in answer.warnings:
        progress("warning", text, 0)
    return answer


@overload
def totals(scene: Scene, *, at: None = None, **settings: Any) -> Totals: ...


@overload
def totals(scene: Scene, *, at: ArrayLike, **settings: Any) -> TotalsSeries: ...


def totals(
    scene: Scene,
    *,
    at: ArrayLike | None = None,
    relative_error: float | None = None,
    time: float | None = None,
    fit: Literal["auto", "on", "off"] | None = None,
    galerkin: Literal["auto", "on", "off"] | None = None,
    control: Control | None = None,
    executor: Executor | None = None,
    shards: int | None = None,
    quiet: bool = False,
    **settings: Any,
) -> Totals | TotalsSeries:
    """Estimates the area, the flow and the mean of u for each boundary entry, and the figures of each material.

    `at` has times in seconds from the start; without it, the steady state is solved.

    `settings` are the other flags of `wos totals`, such as `method`, `seed` and `state`. With an `executor`, the
    pilot runs here, and the walks are cut into `shards` tasks of `threads` threads each (1 by default).
    """
    flags = {"relative_error": relative_error, "time": time, "fit": fit, "galerkin": galerkin, **settings}
    progress = Progress(quiet)
    tally = _find(scene, False, {**flags, "at": at}, control, executor, shards, progress)
    return _warned(Totals(tally.totals()), progress) if at is None else _warned(TotalsSeries(tally), progress)


def capacitance(
    scene: Scene,
    *,
    conductor: str | Sequence[str] | None = None,
    relative_error: float | None = None,
    time: float | None = None,
    fit: Literal["auto", "on", "off"] | None = None,
    galerkin: Literal["auto", "on", "off"] | None = None,
    boxes: Literal["auto", "on", "off"] | None = None,
    executor: Executor | None = None,
    shards: int | None = None,
    quiet: bool = False,
    **settings: Any,
) -> Capacitance:
    """Estimates the capacitance matrix, in which each Dirichlet entry is a conductor.

    `conductor` names the one or more whose rows are wanted, in place of all. The other keywords are as for `totals`.
    """
    flags = {"relative_error": relative_error, "time": time, "fit": fit, "galerkin": galerkin, **settings}
    flags |= {"conductor": conductor, "boxes": boxes}
    progress = Progress(quiet)
    return _warned(Capacitance(_find(scene, True, flags, None, executor, shards, progress).capacitance()), progress)
