"""Solves Laplace and Poisson problems straight on a mesh, by walk on spheres.

    -div(k*grad(u)) + screening*u = source in the domain, with Dirichlet, Neumann or Robin walls

Bad input raises ValueError, and a failure of the system OSError, with the command's messages.
"""

from ._native import __version__
from ._pages import Info, Page, info, init, page
from ._results import Control, Field, State
from ._scene import Boundary, Contact, Material, Scene
from ._solve import solve, train
from ._sweep import Sweep, sweep
from ._totals import (
    BoundaryTotals,
    Capacitance,
    ContactTotals,
    MaterialTotals,
    Totals,
    TotalsSeries,
    capacitance,
    totals,
)
from ._values import Channels, PerFace, TwoSided, Voxels

__all__ = [
    "Boundary",
    "BoundaryTotals",
    "Capacitance",
    "Channels",
    "Contact",
    "ContactTotals",
    "Control",
    "Field",
    "Info",
    "Material",
    "MaterialTotals",
    "Page",
    "PerFace",
    "Scene",
    "State",
    "Sweep",
    "Totals",
    "TotalsSeries",
    "TwoSided",
    "Voxels",
    "__version__",
    "capacitance",
    "info",
    "init",
    "page",
    "solve",
    "sweep",
    "totals",
    "train",
]
