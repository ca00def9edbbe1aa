"""Wiring for the benchmarks, as scenes and as FastCap's files."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path

Point = tuple[float, ...]
#: A name, and the lowest and the highest corner.
Box = tuple[str, Point, Point]

FACES = [(0, 2, 3, 1), (4, 5, 7, 6), (0, 1, 5, 4), (2, 6, 7, 3), (0, 4, 6, 2), (1, 3, 7, 5)]
PERMITTIVITIES = (4, 7)


def corners(low: Point, high: Point) -> list[Point]:
    return [tuple((low, high)[number >> axis & 1][axis] for axis in range(3)) for number in range(8)]


def text(point: Point) -> str:
    return " ".join(f"{part:.10g}" for part in point)


def write_stack(path: Path, wires: list[Box], window: tuple[Point, Point], layers: int) -> Path:
    """A scene of wires over a ground, in layers of two dielectrics and between insulating walls."""
    low, high = window
    levels = [high[2] * layer / layers for layer in range(layers + 1)]
    slabs: list[Box] = [(f"layer{at % 2}", (*low[:2], levels[at]), (*high[:2], levels[at + 1])) for at in range(layers)]
    mesh = []
    for name, lowest, highest in slabs + wires:
        mesh += [f"o {name}", *(f"v {text(corner)}" for corner in corners(lowest, highest))]
        mesh += ["f " + " ".join(str(corner - 8) for corner in face) for face in FACES]
    path.with_suffix(".obj").write_text("\n".join(mesh) + "\n")
    scene = [f'[geometry]\nmesh = "{path.stem}.obj"\nunit = "um"']
    scene += [
        f'[[material]]\ngroup = "layer{at}"\npermittivity = {own}' for at, own in enumerate(PERMITTIVITIES[:layers])
    ]
    scene += [f'[[boundary]]\ngroup = "{name}"\ndirichlet = 0' for name, _, _ in wires]
    scene += ['[[boundary]]\nname = "ground"\nwhere = "z < 1e-6"\ndirichlet = 0', "[[boundary]]\nneumann = 0\n"]
    path.write_text("\n".join(scene))
    return path


def tiles(count: int) -> list[Box]:
    """So many tiles along x and along y. Each is 2 wide, and has five wires that cross over five others."""
    wires: list[Box] = []
    for column, row, wire in itertools.product(range(count), range(count), range(5)):
        x, y, offset = 2 * column + 0.1, 2 * row + 0.1, 0.4 * wire
        wires.append((f"x{column}_{row}_{wire}", (x, y + offset, 0.3), (x + 1.8, y + offset + 0.2, 0.55)))
        wires.append((f"y{column}_{row}_{wire}", (x + offset, y, 0.8), (x + offset + 0.2, y + 1.8, 1.05)))
    return wires


def bus(count: int) -> list[Box]:
    """So many bars that cross over as many others."""
    length = 2 * count + 1
    lower: list[Box] = [(f"x{at}", (0, 2 * at + 1, 0), (length, 2 * at + 2, 1)) for at in range(count)]
    return lower + [(f"y{at}", (2 * at + 1, 0, 2), (2 * at + 2, length, 3)) for at in range(count)]


def grid(name: str, nodes: list[list[Point]]) -> Iterator[str]:
    for near, far in itertools.pairwise(nodes):
        for at in range(len(near) - 1):
            yield f"Q {name} " + " ".join(map(text, [near[at], near[at + 1], far[at + 1], far[at]]))


def box_panels(box: Box, size: float) -> Iterator[str]:
    """Panels of about this size. They narrow towards the edges, which is what serves FastCap best."""
    name, low, high = box

    def stops(axis: int) -> list[float]:
        length = high[axis] - low[axis]
        count = max(1, math.ceil(length / size - 1e-9))
        return [low[axis] + length * math.sin(0.5 * math.pi * at / count) ** 2 for at in range(count + 1)]

    for axis, end in itertools.product(range(3), (low, high)):
        nodes = [[(end[axis], u, v) for v in stops((axis + 2) % 3)] for u in stops((axis + 1) % 3)]
        yield from grid(name, [[own[3 - axis :] + own[: 3 - axis] for own in row] for row in nodes])


def sphere_panels(radius: float, count: int) -> Iterator[str]:
    """Each face of an octahedron is cut into `count` squared triangles."""
    for signs in itertools.product((-1, 1), repeat=3):
        for i, j in itertools.product(range(count), repeat=2):
            triangles = [[(i, j), (i + 1, j), (i, j + 1)], [(i + 1, j), (i + 1, j + 1), (i, j + 1)]]
            for triangle in triangles[: max(0, count - i - j)]:
                points = [(u, v, count - u - v) for u, v in triangle]
                placed = [
                    tuple(sign * radius * part / math.hypot(*point) for sign, part in zip(signs, point, strict=True))
                    for point in points
                ]
                yield "T ball " + " ".join(map(text, placed))


def write_list(path: Path, conductors: list[str], coat: list[str], permittivity: float, inside: Point) -> Path:
    """The coat is a closed surface around the conductors and the point `inside`. It may be empty."""
    lines = [f"C {path.stem}-metal.qui {permittivity} 0 0 0"]
    lines += [f"D {path.stem}-coat.qui 1 {permittivity} 0 0 0 {text(inside)} -"] * bool(coat)
    for ending, panels in (("metal", conductors), ("coat", coat)):
        path.with_name(f"{path.stem}-{ending}.qui").write_text("\n".join(["0 " + ending, *panels, ""]))
    path.write_text("\n".join([*lines, ""]))
    return path
