"""From a CAD file to a page: a first scene, what it matches, and the result. A notebook shows each of them."""

from __future__ import annotations

import html
import json
import pathlib
from collections.abc import Mapping, Sequence
from typing import Any

from . import _native
from ._flags import as_changes, as_json
from ._progress import Progress
from ._results import Control
from ._scene import Path, Scene
from ._totals import Totals

_FRAME_HEIGHT = 760


def _framed(page: str) -> str:
    """A page within a notebook, which it cannot reach."""
    style = f"width: 100%; height: {_FRAME_HEIGHT}px; border: 0"
    return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(page)}"></iframe>'


def init(mesh: Path, out: Path | None = None, *, quiet: bool = False) -> pathlib.Path:
    """Writes a scene that runs, with an entry for each solid, and returns its path. It replaces no file."""
    with Progress(quiet) as progress:
        return pathlib.Path(_native.init(mesh, out, progress))


class Info:
    """The result of `info`. `facts` has what `wos info --json` prints."""

    def __init__(self, native: _native.Info) -> None:
        self._native = native
        self._text, facts = native.facts()
        self.facts: dict[str, Any] = json.loads(facts)

    def save(self, path: Path) -> None:
        """Writes a labelled .png, or an .html page on which a click names a solid or a face."""
        self._native.save(path)

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return _framed(self._native.to_html())


def info(path: Path, *, set: Mapping[str, Any] | None = None, quiet: bool = False) -> Info:
    """Says what a mesh or a CAD file holds, or what the entries of a scene file match."""
    with Progress(quiet) as progress:
        return Info(_native.Info(path, as_changes(set), progress))


class Page:
    """The result of `page`. `totals` is None for a scene that has none."""

    def __init__(self, native: _native.Page) -> None:
        self._native = native
        found = native.totals()
        self.totals: Totals | None = Totals(found) if found else None

    def save(self, path: Path) -> None:
        """Writes one .html file that needs no network."""
        self._native.save(path)

    def __repr__(self) -> str:
        return "<wos.Page>" if self.totals is None else f"<wos.Page>\n{self.totals!r}"

    def _repr_html_(self) -> str:
        return _framed(self._native.to_html())


def page(
    scene: Scene,
    *,
    time: float | None = None,
    title: str | None = None,
    range: tuple[float, float] | None = None,
    isotherms: bool | Sequence[float] | None = None,
    control: Control | None = None,
    quiet: bool = False,
    **settings: Any,
) -> Page:
    """Solves for a page with the part to turn, cut and point at, and with its totals.

    `settings` are the other flags of `wos solve --out result.html`, such as `at`, `res`, `slice`, `view` and `walks`.
    """
    if unused := {"points", "volume", "bounds", "out"} & settings.keys():
        raise ValueError(f"a page takes no {min(unused)}")
    flags = {"time": time, "title": title, "range": range, "isotherms": isotherms, **settings}
    given = "".join(f", {name}={value!r}" for name, value in flags.items() if value is not None)
    job = _native.Job(scene._native, None, as_json(flags), control._native if control else None, None)
    with Progress(quiet) as progress:
        return Page(job.at_own_place(as_json(flags)).page(f"wos.page(scene{given})", progress))
