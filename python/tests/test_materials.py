import pickle

import numpy as np
import pytest

import wos

VERTICES = [[0, 0], [1, 0], [2, 0], [2, 1], [1, 1], [0, 1]]
SEGMENTS = [[0, 1], [1, 4], [4, 5], [5, 0], [1, 2], [2, 3], [3, 4], [4, 1]]


def pair(*materials):
    return wos.Scene(
        VERTICES,
        SEGMENTS,
        groups=["a"] * 4 + ["b"] * 4,
        unit="cm",
        materials=materials,
        contacts=[wos.Contact(between=("a", "lid"), resistance=0.01)],
        boundaries=[wos.Boundary(group="a", where="x < 0.001", convection=(100, 10), name="air")],
        neumann=0,
    )


def test_materials_contacts_and_units_survive_pickling():
    scene = pair(wos.Material(group="a"), wos.Material(at=[1.5, 0.5], name="lid", conductivity=2, power=1))
    field = wos.solve(pickle.loads(pickle.dumps(scene)), [[0.5, 0.5], [1.5, 0.5]], walks=4096, method="plain")
    assert np.all(np.abs(field.u - [11.5, 13.1875]) < 4 * field.stderr)
    assert np.all(field.stderr < 0.1)


@pytest.mark.parametrize(
    ("material", "hint"),
    [
        (wos.Material(name="lid", conductivity=-1), "material 2: a conductivity must be positive"),
        (wos.Material(name="lid", conductivity=1, permittivity=2), "not both"),
        (wos.Material(group="c"), "no group `c`"),
        (wos.Material(), "no material `lid`"),
    ],
)
def test_faulty_materials_are_refused(material, hint):
    with pytest.raises(ValueError, match=hint):
        pair(wos.Material(group="a"), material)
