"""Writes the meshes of the built-in examples beside this file. Run it with no arguments."""

from collections.abc import Callable, Sequence
from itertools import product
from math import cos, dist, exp, sin, sqrt, tanh, tau
from pathlib import Path

Point = tuple[float, ...]
Shape = Sequence[Point]


def write(name: str, keyword: str, groups: dict[str, list[Shape]]) -> None:
    numbers: dict[str, int] = {}
    statements = []
    for group, shapes in groups.items():
        statements.append(f"g {group}")
        for shape in shapes:
            texts = [" ".join(f"{round(v, 5) + 0.0:g}" for v in (*point, 0.0)[:3]) for point in shape]
            statements.append(" ".join([keyword, *(str(numbers.setdefault(t, len(numbers) + 1)) for t in texts)]))
    lines = ["# Made by make.py.", *(f"v {text}" for text in numbers), *statements]
    Path(__file__).with_name(f"{name}.obj").write_text("\n".join(lines) + "\n")


def along(a: Point, b: Point, scale: float) -> Point:
    return tuple(p + scale * q for p, q in zip(a, b, strict=True))


def unit(a: Point) -> Point:
    return tuple(v / sqrt(sum(v * v for v in a)) for v in a)


def cross(a: Point, b: Point) -> Point:
    return tuple(a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3] for i in range(3))


def knot() -> None:
    def spine(t: float) -> Point:
        return ((2 + 0.9 * cos(3 * t)) * cos(2 * t) / 3, (2 + 0.9 * cos(3 * t)) * sin(2 * t) / 3, 0.27 * sin(3 * t))

    def at(i: int, j: int) -> Point:
        t, angle = tau * (i % 150) / 150, tau * (j % 16) / 16
        tangent = unit(along(spine(t + 1e-4), spine(t - 1e-4), -1))
        side = unit(cross(tangent, (0, 0, 1)))
        return along(along(spine(t), side, 0.21 * cos(angle)), cross(tangent, side), 0.21 * sin(angle))

    quads: list[Shape] = [
        [at(i, j), at(i, j + 1), at(i + 1, j + 1), at(i + 1, j)] for i in range(150) for j in range(16)
    ]
    write("knot", "f", {"knot": quads})


def cube_face(corner: Callable[[list[int]], Point], cell: Sequence[int], axis: int, side: int) -> Shape:
    """One face of a lattice cell, wound to face along `axis` if `side` is 1, and against it if 0."""
    corners = []
    for steps in ((0, 0), (1, 0), (1, 1), (0, 1)):
        at = list(cell)
        for offset, step in enumerate((side, *steps)):
            at[(axis + offset) % 3] += step
        corners.append(corner(at))
    return corners if side else corners[::-1]


def urchin() -> None:
    golden, size = (1 + sqrt(5)) / 2, 22
    spikes = [unit(((0, a, b * golden) * 2)[k : k + 3]) for a, b, k in product((1, -1), (1, -1), range(3))]

    def corner(at: list[int]) -> Point:
        direction = unit(tuple(2 * v / size - 1 for v in at))
        radius = 0.6 + 0.45 * sum(exp(-18 * dist(direction, spike) ** 2) for spike in spikes)
        return tuple(radius * v for v in direction)

    sides = product(product(range(size), repeat=3), range(3), (0, 1))
    write("urchin", "f", {"urchin": [cube_face(corner, c, a, s) for c, a, s in sides if c[a] == s * (size - 1)]})


def heat_sink() -> None:
    xs = [0.18 * fin + edge for fin in range(6) for edge in (0, 0.08)]
    planes = (xs, [0, 0.14, 0.6], [0, 0.8])
    solid = {(i, j, 0) for i in range(len(xs) - 1) for j in (0, 1) if j == 0 or i % 2 == 0}
    groups: dict[str, list[Shape]] = {"base": [], "fins": []}
    for cell, axis, side in product(sorted(solid), range(3), (0, 1)):
        if tuple(v + (2 * side - 1) * (k == axis) for k, v in enumerate(cell)) not in solid:
            face = cube_face(lambda at: tuple(planes[k][at[k]] for k in range(3)), cell, axis, side)
            groups["base" if (axis, side) == (1, 0) else "fins"].append(face)
    write("heat-sink", "f", groups)


def loop(centre: Point, radius: Callable[[float], float], count: int) -> Shape:
    angles = [tau * (i % count) / count for i in range(count + 1)]
    return [along(centre, (cos(angle), sin(angle)), radius(angle)) for angle in angles]


def poisson2d() -> None:
    rim = loop((0, 0), lambda t: 0.92 + 0.07 * tanh(3 * sin(22 * t)), 7000)
    holes = [loop((0, 0), lambda t: 0.15 + 0.025 * tanh(4 * cos(6 * t)), 800)]
    for k in range(5):
        angle = tau * (k + 0.25) / 5
        petal = loop((0, 0), lambda t: 0.15 + 0.035 * cos(3 * t), 500)
        holes.append(
            [along(along((0, 0), (cos(angle), sin(angle)), 0.52 - x), (sin(angle), -cos(angle)), y) for x, y in petal]
        )
    write("poisson2d", "l", {"rim": [rim], "holes": [hole[::-1] for hole in holes]})


def block(low: Point, high: Point) -> list[Shape]:
    def corner(at: list[int]) -> Point:
        return tuple((low, high)[end][axis] for axis, end in enumerate(at))

    return [cube_face(corner, (0, 0, 0), axis, side) for axis in range(3) for side in range(2)]


def chip() -> None:
    """In millimetres. The fins are sunk into the base, as an assembly may have them."""
    fins = [face for x in range(0, 37, 9) for face in block((x, 6, 0), (x + 3, 24, 30))]
    groups = {
        "die": block((14.5, 0, 10), (24.5, 1, 20)),
        "lid": block((9.5, 1, 5), (29.5, 3, 25)),
        "sink": block((0, 3, 0), (39, 7, 30)) + fins,
    }
    write("chip", "f", groups)


def thermal_bridge() -> None:
    """A section in metres: a floor slab runs out through an insulated wall, as a balcony."""

    def tile(left: float, bottom: float, right: float, top: float) -> Shape:
        return [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]

    groups = {
        "slab": [tile(-0.8, -0.1, 1.1, 0.1)],
        "brick": [tile(0.14, -0.7, 0.38, 0.7)],
        "insulation": [tile(0, -0.7, 0.14, 0.7)],
    }
    write("thermal-bridge", "l", groups)


def capacitor() -> None:
    write("capacitor", "l", {"top": [[(-1, 0.3), (1, 0.3)]], "bottom": [[(-1, -0.3), (1, -0.3)]]})


def diffusion_curves() -> None:
    def ridge(height: Callable[[float], float]) -> list[Shape]:
        return [[(x, height(x)) for x in (i / 40 - 1.5 for i in range(121))]]

    groups: dict[str, list[Shape]] = {
        "sky": ridge(lambda x: 1.0),
        "sun": [loop((0.55, 0.45), lambda t: 0.2, 80)],
        "cloud": [[(x, 0.62 + 0.05 * abs(sin(9 * x))) for x in (i / 80 - 1.15 for i in range(70))]],
        "mountains": ridge(lambda x: 0.05 + 0.13 * sin(3 * x + 4) + 0.06 * abs(sin(6 * x))),
        "hills": ridge(lambda x: -0.38 + 0.13 * sin(2 * x)),
        "meadow": ridge(lambda x: -0.8 + 0.1 * sin(1.7 * x + 2.5)),
    }
    write("diffusion-curves", "l", groups)


if __name__ == "__main__":
    for make in (knot, urchin, heat_sink, chip, thermal_bridge, poisson2d, capacitor, diffusion_curves):
        make()
