"""What training and solving give. All of it pickles."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._flags import as_json
from ._scene import Path
from ._values import Floats


@lru_cache(maxsize=1)
def _control_of(checkpoint: bytes) -> _native.Control:
    """A worker gets the same checkpoint with each shard."""
    return _native.Control.from_bytes(checkpoint)


class Control:
    """A trained control variate, from `train` or `Control.load`."""

    def __init__(self, native: _native.Control | bytes) -> None:
        self._native = _control_of(native) if isinstance(native, bytes) else native
        model, variance_cut, train_seconds = self._native.facts()
        self.model: str = model
        self.variance_cut: float = variance_cut
        self.train_seconds: float = train_seconds

    @classmethod
    def load(cls, path: Path) -> Control:
        """Reads a checkpoint."""
        return cls(_native.Control.load(path))

    def save(self, path: Path) -> None:
        """Writes a checkpoint, which the command can use too."""
        self._native.save(path)

    @cached_property
    def _bytes(self) -> bytes:
        return self._native.to_bytes()

    def __reduce__(self) -> tuple[Any, ...]:
        return (Control, (self._bytes,))

    def __repr__(self) -> str:
        return f"<wos.Control, {self.model}, variance reduction {self.variance_cut:.3g}x>"


class State:
    """The sums of a solve, from `Field.state` or `State.load`."""

    def __init__(self, native: _native.State | bytes) -> None:
        self._native = _native.State.from_bytes(native) if isinstance(native, bytes) else native

    @classmethod
    def load(cls, path: Path) -> State:
        """Reads a state file."""
        return cls(_native.State.load(path))

    def save(self, path: Path) -> None:
        """Writes a state file, which `state=`, `--state` and `wos merge` read."""
        self._native.save(path)

    def merge(self, other: State) -> State:
        """This state together with another shard, or with a run of another seed. No walk counts twice."""
        return State(self._native.merged(other._native))

    def field(self) -> Field:
        """The estimates so far."""
        return Field(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return (State, (self._native.to_bytes(),))


class Field:
    """Estimates with their standard errors. Outside the domain they are NaN, with 0 walks.

    An inside point that no walk has started from has NaN for `u`, and an infinite `stderr`.

    Arrays have the shape (N,) for points or a surface, (rows, columns) for a slice and (z, y, x) for a volume, every
    axis rising. Several channels add an axis, and `points` and `gradient` add a last one for x, y (and z). A surface
    has `cells`: its triangles, or in 2D its segments. With its gradient it also has the `flux` into the domain.

    A solve `at` some times has them in `times`, in rising order. `u`, `gradient` and their errors then get a first axis
    for those.
    """

    def __init__(self, state: State) -> None:
        self._native = state._native.field()
        shape, channels, summary, warnings = self._native.facts()
        points, u, stderr, gradient, gradient_stderr, flux, flux_stderr = self._native.arrays()
        times = self._native.times()
        values = [*([len(times)] if times else []), *shape, *([] if channels == 1 else [channels])]
        self.times: Floats | None = np.array(times) if times else None
        self.points: Floats = points.reshape(*shape, -1)
        self.u: Floats = u.reshape(values)
        self.stderr: Floats = stderr.reshape(values)
        self.walks: NDArray[np.int64] = self._native.walks().astype(np.int64).reshape(shape)
        self.gradient: Floats | None = gradient.reshape(*values, -1) if gradient.size else None
        self.gradient_stderr: Floats | None = gradient_stderr.reshape(*values, -1) if gradient.size else None
        self.flux: Floats | None = flux.reshape(values) if flux.size else None
        self.flux_stderr: Floats | None = flux_stderr.reshape(values) if flux.size else None
        cells = self._native.cells().astype(np.int64).reshape(-1, 3)[:, : self.points.shape[-1]]
        self.cells: NDArray[np.int64] | None = cells if cells.size else None
        self.summary: dict[str, Any] = json.loads(summary)
        self.warnings: list[str] = warnings
        self.state: State = state

    def save(
        self,
        path: Path,
        *,
        bare: bool = False,
        title: str | None = None,
        range: tuple[float, float] | None = None,
        isotherms: bool | Sequence[float] | None = None,
    ) -> None:
        """Writes the solve as .exr, .png, .csv, .vti, .vtp or .npy. Changes made to the arrays are not written.

        A `bare` picture of a slice has one pixel for each point, and no frame or colour bar. `range` has the ends of
        the colour bar. `isotherms` are drawn at these values, or with True at the ticks of the bar.

        With times, a .pvd is a series for ParaView, and an .svg or the .png of listed points is a plot. Pictures and
        VTK files get a number for each time.
        """
        self._native.save(path, as_json({"bare": bare, "title": title, "range": range, "isotherms": isotherms}))

    def _has_several_times(self) -> bool:
        return self.times is not None and len(self.times) > 1

    def _repr_png_(self) -> bytes | None:
        """A notebook shows the picture of a slice or a surface."""
        if (self.walks.ndim != 2 and self.cells is None) or self._has_several_times():
            return None
        with tempfile.TemporaryDirectory() as folder:
            path = os.path.join(folder, "field.png")
            self.save(path)
            with open(path, "rb") as file:
                return file.read()

    def to_pyvista(self) -> Any:
        """A slice or a volume as `pyvista.ImageData`, and a surface or points as `pyvista.PolyData`."""
        if self._has_several_times():
            raise ValueError("to_pyvista is for one time; save a .pvd, and open that with pyvista.get_reader")
        try:
            import pyvista
        except ImportError as error:
            raise ImportError("to_pyvista needs PyVista: pip install pyvista") from error
        with tempfile.TemporaryDirectory() as folder:
            path = os.path.join(folder, "field.vti" if self.walks.ndim > 1 else "field.vtp")
            self.save(path)
            return pyvista.read(path)

    def __reduce__(self) -> tuple[Any, ...]:
        return (Field, (self.state,))

    def __repr__(self) -> str:
        return f"<wos.Field of the shape {self.u.shape}, from {self.summary['walks']} walks>"
