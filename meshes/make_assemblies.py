"""Builds two assemblies in Gmsh. Lengths are in millimetres.

pip install gmsh trimesh networkx
python meshes/make_assemblies.py            # writes led-bracket.obj, the mesh of the built-in example
python meshes/make_assemblies.py FOLDER     # writes both there, as STEP and as OBJ
"""

import sys
from collections.abc import Callable
from math import pi
from pathlib import Path

import gmsh
import numpy as np
import trimesh

#: The solid of each part.
Parts = dict[str, int]
cad = gmsh.model.occ


def cut(solid: int, *tools: int) -> int:
    return int(cad.cut([(3, solid)], [(3, tool) for tool in tools])[0][0][1])


def fuse(first: int, *others: int) -> int:
    return int(cad.fuse([(3, first)], [(3, other) for other in others])[0][0][1])


def bend(x: float, z: float, start: float) -> int:
    """A quarter turn of the bracket's sheet about a line along y."""
    outer, inner = (cad.addCylinder(0, -15, 0, 0, 30, 0, radius, angle=pi / 2) for radius in (3.8, 3))
    quarter = cut(outer, inner)
    cad.rotate([(3, quarter)], 0, 0, 0, 0, 1, 0, start)
    cad.translate([(3, quarter)], x, 0, z)
    return quarter


def shank() -> int:
    return int(cad.addCylinder(31, 0, -35, 0, 0, 6, 1.5))


def led_bracket() -> Parts:
    """An LED on a bracket of bent sheet, with three slots. A steel screw holds it to a plastic foot."""
    top = cad.addBox(-15, -15, -0.8, 30, 30, 0.8)
    web = cad.addBox(18, -15, -26, 0.8, 30, 22.2)
    toe = cad.addBox(21.8, -15, -29.8, 18.2, 30, 0.8)
    sheet = fuse(top, bend(15, -3.8, 0), web, bend(21.8, -26, pi), toe)
    slots = [cad.addBox(17, y - 1.5, -22, 3, 3, 14) for y in (-8, 0, 8)]
    screw = fuse(shank(), cad.addCylinder(31, 0, -29, 0, 0, 2, 3))
    return {
        "led": cad.addBox(-0.7, -0.7, 0.7, 1.4, 1.4, 0.15),
        "ceramic": cad.addBox(-2.5, -2.5, 0.1, 5, 5, 0.6),
        "glue": cad.addBox(-2.5, -2.5, 0, 5, 5, 0.1),
        "screw": screw,
        "bracket": cut(sheet, *slots, shank()),
        "foot": cut(cad.addBox(24, -10, -37.8, 14, 20, 8), shank()),
    }


def soldering_iron() -> Parts:
    """A heater in a copper tip, at the end of a thin steel tube in a handle. It lies askew."""
    tip = fuse(cad.addCone(0, 0, -14, 0, 0, 14, 0.4, 2.8), cad.addCylinder(0, 0, 0, 0, 0, 20, 2.8))
    parts = {
        "heater": cad.addCylinder(0, 0, 4, 0, 0, 16, 1.5),
        "tip": cut(tip, cad.addCylinder(0, 0, 4, 0, 0, 16, 1.5)),
        "tube": cut(cad.addCylinder(0, 0, 10, 0, 0, 60, 3), cad.addCylinder(0, 0, 10, 0, 0, 60, 2.8)),
        "handle": cut(cad.addCylinder(0, 0, 55, 0, 0, 35, 7), cad.addCylinder(0, 0, 55, 0, 0, 35, 3)),
    }
    cad.rotate(cad.getEntities(3), 0, 0, 0, 1, 1, 0, pi / 5)
    return parts


def join(parts: Parts) -> Parts:
    """Makes touching solids share their faces."""
    pieces = iter(cad.fragment([(3, solid) for solid in parts.values()], [])[1])
    cad.synchronize()
    return {name: next(pieces)[0][1] for name in parts}


def as_obj(parts: Parts) -> str:
    """One object for each part, with all its faces turned outward."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    nodes = np.zeros((int(tags.max()) + 1, 3))
    nodes[tags] = np.round(coordinates.reshape(-1, 3), 9) + 0.0
    lines: list[str] = []
    first = 1
    for name, solid in parts.items():
        faces = gmsh.model.getBoundary([(3, solid)], oriented=False)
        corners = np.concatenate([gmsh.model.mesh.getElementsByType(2, face)[1] for _, face in faces])
        part = trimesh.Trimesh(nodes, corners.reshape(-1, 3).astype(int))
        part.fix_normals()
        lines.append(f"o {name}")
        lines += [f"v {x:.7g} {y:.7g} {z:.7g}" for x, y, z in part.vertices]
        lines += [f"f {a} {b} {c}" for a, b, c in part.faces + first]
        first += len(part.vertices)
    return "\n".join(lines) + "\n"


def build(make: Callable[[], Parts], path: Path, with_step: bool) -> None:
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    parts = join(make())
    if with_step:
        gmsh.write(str(path.with_suffix(".step")))
    for option, value in {"FromCurvature": 20, "ExtendFromBoundary": 0, "Max": 10}.items():
        gmsh.option.setNumber(f"Mesh.MeshSize{option}", value)
    gmsh.model.mesh.generate(2)
    path.write_text(as_obj(parts))
    gmsh.finalize()


if __name__ == "__main__":
    if len(sys.argv) > 1:
        for name, make in {"led-bracket": led_bracket, "soldering-iron": soldering_iron}.items():
            build(make, Path(sys.argv[1], f"{name}.obj"), with_step=True)
    else:
        build(led_bracket, Path(__file__).with_name("led-bracket.obj"), with_step=False)
