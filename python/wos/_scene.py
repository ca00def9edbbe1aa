"""Scenes, from files or from arrays."""

from __future__ import annotations

import copy
import uuid
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._flags import as_changes
from ._progress import Progress
from ._values import Floats, TwoSided, Value, as_floats, lowered

Path: TypeAlias = str | PathLike[str]
Conductivity: TypeAlias = float | str | Sequence[float | str]

# A worker keeps this many unpickled scenes, with their grids.
_KEPT_SCENES = 2
_restored: dict[str, Scene] = {}


@dataclass(frozen=True, kw_only=True)
class Boundary:
    """One condition, on the elements of a `group` or of any in a list, where the formula `where` holds.

    `robin` is (coefficient, value), and `convection` is (coefficient, ambient). The coefficient of convection may be a
    formula in x y z nx ny nz and u. A `power` is spread evenly, and `floating` is the flow of a floating conductor.
    `radiation` is (emissivity, ambient), with None for an ambient that no ray meets. It may stand beside a flux.
    Each load may be a formula in the time t.
    """

    dirichlet: Value | None = None
    neumann: Value | None = None
    robin: tuple[float, Value] | None = None
    convection: tuple[float | str, Value] | None = None
    power: float | str | None = None
    floating: float | str | None = None
    radiation: tuple[float, float | str | None] | None = None
    where: str | None = None
    group: str | Sequence[str] | None = None
    name: str | None = None


@dataclass(frozen=True, kw_only=True)
class Material:
    """What the solids of a `group` are made of, or the closed region that holds the point `at`, or all the rest.

    `permittivity` is another name for `conductivity`. It may be a formula in x y z and u, or a list with a number or a
    formula for each of the `axes`. A `source` is for each unit of volume, and a `power` is in all. Results in time
    need its `density` and its `specific_heat`.
    """

    conductivity: Conductivity | None = None
    permittivity: Conductivity | None = None
    axes: ArrayLike | None = None
    density: float | None = None
    specific_heat: float | None = None
    group: str | Sequence[str] | None = None
    at: ArrayLike | None = None
    name: str | None = None
    source: Value | None = None
    power: float | str | None = None


@dataclass(frozen=True, kw_only=True)
class Contact:
    """Where two named materials touch, `u` jumps by the flux times the resistance.

    Heat may be made there: a `power` in all, or a `flux` for each unit of area.
    """

    between: tuple[str, str]
    resistance: float | None = None
    power: float | str | None = None
    flux: float | str | None = None


def as_points(points: ArrayLike, dimension: int, name: str) -> Floats:
    array = np.atleast_2d(as_floats(points, name))
    if array.ndim != 2 or not dimension <= array.shape[1] <= 3:
        raise ValueError(f"{name} must have the shape (N, {dimension}), not {np.shape(points)}")
    return array


def _copied(value: Any) -> Any:
    """A value, a boundary or a tuple of them that shares no array or list with the caller's. Functions stay."""
    if isinstance(value, TwoSided | Boundary | Material):
        return replace(value, **{name: _copied(part) for name, part in vars(value).items()})
    if isinstance(value, tuple):
        return tuple(_copied(part) for part in value)
    if isinstance(value, list):
        return [_copied(part) for part in value]
    return value if callable(value) else copy.deepcopy(value)


def _place(at: ArrayLike, dimension: int, name: str) -> list[float]:
    places = as_points(at, dimension, name)
    if len(places) != 1:
        raise ValueError(f"{name} takes one place, not {len(places)}; give an entry for each")
    return [*places[0], 0.0][:3]


def _pair(given: Any, name: str, parts: str) -> tuple[Any, Any]:
    items = [] if isinstance(given, str) or not np.iterable(given) else list(given)
    if len(items) != 2:
        raise ValueError(f"{name} must be a pair of {parts}")
    return items[0], items[1]


def _groups(group: str | Sequence[str] | None) -> list[str] | None:
    names = None if group is None else [group] if isinstance(group, str) else list(group)
    if names == []:
        raise ValueError("group needs a name")
    return names


def _condition(boundary: Boundary, vertices: Floats) -> dict[str, object]:
    given = {**vars(boundary), "test": boundary.where, "group": _groups(boundary.group)}
    conditions = ("dirichlet", "neumann", "robin", "convection", "power", "floating")
    kinds = [kind for kind in conditions if given[kind] is not None]
    if len(kinds) > 1 or (not kinds and boundary.radiation is None):
        raise ValueError(f"a boundary needs exactly one of {', '.join(conditions)}, or radiation alone")
    if boundary.radiation is not None:
        given["radiation"] = _pair(boundary.radiation, "radiation", "an emissivity and an ambient temperature")
    for kind in kinds:
        if kind in ("robin", "convection"):
            coefficient, value = _pair(given[kind], kind, "a coefficient and a value")
            given[kind] = (coefficient, lowered(value, vertices, kind))
        elif kind in ("dirichlet", "neumann"):
            given[kind] = lowered(given[kind], vertices, kind)
    return given


def _conductivity(given: Any) -> float | list[str]:
    """A number, or a formula for all directions or for each axis."""
    if isinstance(given, str):
        return [given]
    if not np.iterable(given):
        return float(given)
    return [own if isinstance(own, str) else repr(float(own)) for own in given]


def _contact(contact: Contact) -> dict[str, object]:
    if contact.power is not None and contact.flux is not None:
        raise ValueError("a contact takes power or flux, not both")
    if contact.resistance is None and contact.power is None and contact.flux is None:
        raise ValueError("a contact needs resistance, power or flux")
    return vars(contact)


def _material(material: Material, vertices: Floats) -> dict[str, object]:
    given = {**vars(material), "group": _groups(material.group)}
    for first, second in (("conductivity", "permittivity"), ("group", "at"), ("source", "power")):
        if given[first] is not None and given[second] is not None:
            raise ValueError(f"a material takes {first} or {second}, not both")
    stated = [own for own in (material.conductivity, material.permittivity) if own is not None]
    given["conductivity"] = _conductivity(stated[0]) if stated else 1.0
    if material.axes is not None:
        axes = _pair(material.axes, "axes", "directions")
        given["axes"] = [_place(axis, vertices.shape[1], "each of axes") for axis in axes]
    if material.at is not None:
        given["at"] = _place(material.at, vertices.shape[1], "at")
    if material.source is not None:
        given["source"] = lowered(material.source, vertices, "a material's source")
    return given


class Scene:
    """A mesh, an equation and boundary conditions. It pickles with all its data.

    `faces` holds triangles (M, 3) for 3D or segments (M, 2) for 2D. Each takes the first of `boundaries` that
    matches it, and else whichever of `dirichlet`, `neumann` and `robin` is given. A point source is (place, strength).
    `groups` has a name for each face. With a `unit` for the vertices, all other quantities are SI. `mean` fixes
    the level of a body that has only fluxes. `initial` is the value at the time 0, for results in time.
    """

    def __init__(
        self,
        vertices: ArrayLike,
        faces: ArrayLike,
        *,
        dirichlet: Value | None = None,
        neumann: Value | None = None,
        robin: tuple[float, Value] | None = None,
        boundaries: Iterable[Boundary] = (),
        source: Value = 0.0,
        screening: float = 0.0,
        point_sources: Iterable[tuple[ArrayLike, Value]] = (),
        domain: Literal["interior", "exterior", "everywhere"] = "interior",
        allow_open: bool = False,
        groups: Sequence[str] | None = None,
        materials: Iterable[Material] = (),
        contacts: Iterable[Contact] = (),
        unit: str | None = None,
        temperature: Literal["celsius", "kelvin"] | None = None,
        mean: float | None = None,
        initial: Value | None = None,
    ) -> None:
        for name, array in (("faces", faces), ("groups", groups)):
            if np.ma.is_masked(array):
                raise ValueError(f"{name} has masked entries; fill them in, or leave them out")
        if isinstance(groups, str):
            raise ValueError("groups must have a name for each face, and not be one text")
        elements = np.array(faces)
        if elements.ndim != 2 or elements.shape[1] not in (2, 3) or elements.dtype.kind not in "iu":
            raise ValueError(
                f"faces must be integers of the shape (M, 3) or (M, 2), not {elements.dtype} {elements.shape}"
            )
        dimension = elements.shape[1]
        points = as_points(vertices, dimension, "vertices")
        if not elements.size or elements.min() < 0 or elements.max() >= len(points):
            raise ValueError(f"there must be faces, and they must name vertices from 0 to {len(points) - 1}")
        if np.any(points[:, dimension:] != points[:1, dimension:]):
            raise ValueError("the vertices of segments must have the shape (N, 2), or one z")
        points = points[:, :dimension]
        # An iterator can be read only once, and a worker makes the scene again.
        sources = [_pair(given, "each of point_sources", "a place and a strength") for given in point_sources]
        materials = list(materials)
        contacts = [replace(own, between=_pair(own.between, "between", "names")) for own in contacts]
        entries = list(boundaries)
        if not entries or any(condition is not None for condition in (dirichlet, neumann, robin)):
            entries.append(Boundary(dirichlet=dirichlet, neumann=neumann, robin=robin))
        names = None if groups is None else [str(name) for name in groups]
        settings = {
            "groups": names,
            "domain": domain,
            "allow_open": allow_open,
            "unit": unit,
            "temperature": temperature,
            "mean": mean,
        }
        statement = {
            "source": lowered(source, points, "source"),
            "initial": None if initial is None else lowered(initial, points, "initial"),
            "screening": screening,
            "point_sources": [
                (
                    _place(at, dimension, "each of point_sources"),
                    lowered(strength, points, "a strength in point_sources"),
                )
                for at, strength in sources
            ],
            "boundaries": [_condition(entry, points) for entry in entries],
            "materials": [_material(material, points) for material in materials],
            "contacts": [_contact(contact) for contact in contacts],
        }
        native = _native.Scene(points, elements.astype(np.uint32), {**settings, **statement})
        equation = {"source": source, "screening": screening, "point_sources": sources, "boundaries": entries}
        given = {**equation, "materials": materials, "contacts": contacts, "initial": initial}
        geometry = {"vertices": points, "faces": elements, **settings}
        self._adopt(native, {**geometry, **{name: _copied(value) for name, value in given.items()}})

    def _adopt(self, native: _native.Scene, arguments: dict[str, Any] | None = None) -> Scene:
        self._native, self._arguments, self._token = native, arguments, uuid.uuid4().hex
        dimension, channels, bounds, notes = native.facts()
        self.dimension: int = dimension
        self.channels: int = channels
        self.bounds: Floats = np.array(bounds)[:, :dimension]
        self.notes: list[str] = notes
        self.warnings: list[str] = native.warnings()
        for text in self.warnings:
            warnings.warn(text, RuntimeWarning, stacklevel=3)
        return self

    @classmethod
    def load(cls, path: Path, *, set: Mapping[str, Any] | None = None, quiet: bool = False) -> Scene:
        """Reads a scene file. `set` overrides some of its values, as in {"material.die.power": 8}."""
        with Progress(quiet) as progress:
            native = _native.Scene.load(path, as_changes(set), progress)
        return cls.__new__(cls)._adopt(native)

    @classmethod
    def load_fastcap(cls, path: Path) -> Scene:
        """Reads a list or a panel file of FastCap or FasterCap. The first conductor is at 1 V, and the others at 0."""
        return cls.__new__(cls)._adopt(_native.Scene.load_fastcap(path))

    @classmethod
    def example(cls, name: str, *, set: Mapping[str, Any] | None = None) -> Scene:
        """One of the built-in examples, which `wos example` lists."""
        return cls.__new__(cls)._adopt(_native.Scene.example(name, as_changes(set)))

    @cached_property
    def _recipe(self) -> dict[str, Any] | bytes | None:
        """What a worker makes the scene from. An executor asks once for each shard."""
        return self._arguments or self._native.to_bundle()

    def __reduce__(self) -> tuple[Any, ...]:
        return (_restore, (self._token, self._recipe))

    def __repr__(self) -> str:
        return f"<wos.Scene, {self.dimension}D, within {self.bounds.tolist()}>"


def _restore(token: str, recipe: dict[str, Any] | bytes) -> Scene:
    scene = _restored.get(token)
    if scene is None:
        scene = (
            Scene(**recipe)
            if isinstance(recipe, dict)
            else Scene.__new__(Scene)._adopt(_native.Scene.from_bundle(recipe))
        )
        scene._token = token
        scene = _restored.setdefault(token, scene)
        for old in list(_restored)[:-_KEPT_SCENES]:
            _restored.pop(old, None)
    return scene
