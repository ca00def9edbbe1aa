"""Flows, means and capacitances. The results are plain values, and pickle."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np

from . import _native
from ._flags import as_json
from ._progress import Progress
from ._scene import Floats, Path, Scene

_Found = TypeVar("_Found")


@dataclass(frozen=True)
class BoundaryTotals:
    """What goes through one boundary entry. Heat that enters the domain is positive."""

    name: str
    area: float
    flow: float
    flow_stderr: float
    mean: float
    mean_stderr: float


class _Answer:
    def __init__(self, report: _native._Report) -> None:
        self.walks: int = report[0]
        self.seconds: float = report[1]
        self.warnings: list[str] = report[2]
        self._table = report[3]
        self._csv = report[4]

    def save(self, path: Path) -> None:
        """Writes .csv."""
        _native.save_csv(path, self._csv)

    def __repr__(self) -> str:
        return self._table


class Totals(_Answer):
    """The result of `totals`. `totals["base"]` is the first of its `boundaries` with that name.

    `imbalance` is the sum of all flows and sources as each was found on its own. It checks them: its truth is 0.
    """

    def __init__(self, found: _native._Totals) -> None:
        rows, rest, report = found
        super().__init__(report)
        self.boundaries: list[BoundaryTotals] = [BoundaryTotals(name, *numbers) for name, numbers in rows]
        self.sources: float = rest[0]
        self.sources_stderr: float = rest[1]
        self.from_infinity: float = rest[2]
        self.from_infinity_stderr: float = rest[3]
        self.imbalance: float = rest[4]
        self.imbalance_stderr: float = rest[5]

    @classmethod
    def merge(cls, states: Iterable[Path]) -> Totals:
        """Joins the state files of runs on one scene, such as its shards."""
        return cls(_native.merge_totals(list(states)))

    def __getitem__(self, name: str) -> BoundaryTotals:
        return {own.name: own for own in reversed(self.boundaries)}[name]


class Capacitance(_Answer):
    """The result of `capacitance`: Maxwell's matrix in farads, or in 2D farads a metre, with its standard errors."""

    def __init__(self, found: _native._Capacitance) -> None:
        conductors, matrix, stderr, report = found
        super().__init__(report)
        self.conductors: list[str] = conductors
        self.matrix: Floats = np.array(matrix)
        self.stderr: Floats = np.array(stderr)

    @classmethod
    def merge(cls, states: Iterable[Path]) -> Capacitance:
        """Joins the state files of runs on one scene, such as its shards."""
        return cls(_native.merge_capacitance(list(states)))


def _find(
    finder: Callable[[_native.Scene, str, Progress], _Found], scene: Scene, quiet: bool, flags: dict[str, Any]
) -> _Found:
    progress = Progress(quiet)
    try:
        return finder(scene._native, as_json(flags), progress)
    finally:
        progress.clear()


def totals(
    scene: Scene,
    *,
    relative_error: float | None = None,
    time: float | None = None,
    fit: Literal["auto", "on", "off"] | None = None,
    quiet: bool = False,
    **settings: Any,
) -> Totals:
    """Estimates the area, the flow and the mean of u for each boundary entry.

    `settings` are the other flags of `wos totals`: `seed`, `threads`, `epsilon`, `state` and `shard`.
    """
    flags = {"relative_error": relative_error, "time": time, "fit": fit, **settings}
    return Totals(_find(_native.find_totals, scene, quiet, flags))


def capacitance(
    scene: Scene,
    *,
    relative_error: float | None = None,
    time: float | None = None,
    fit: Literal["auto", "on", "off"] | None = None,
    quiet: bool = False,
    **settings: Any,
) -> Capacitance:
    """Estimates the capacitance matrix, in which each Dirichlet entry is a conductor. Keywords are as for `totals`."""
    flags = {"relative_error": relative_error, "time": time, "fit": fit, **settings}
    return Capacitance(_find(_native.find_capacitance, scene, quiet, flags))
