import subprocess
import sys

import pytest
import trimesh

import wos


@pytest.fixture
def box():
    mesh = trimesh.creation.box(bounds=[[0, 0, 0], [2, 1, 1]])
    return mesh.vertices, mesh.faces


@pytest.fixture
def scene_file(tmp_path, box):
    trimesh.Trimesh(*box).export(tmp_path / "box.stl")
    path = tmp_path / "box.toml"
    path.write_text('[geometry]\nmesh = "box.stl"\n[[boundary]]\ndirichlet = "x + 2*y + 4*z"\n')
    return path


@pytest.fixture
def scene(scene_file):
    return wos.Scene.load(scene_file)


@pytest.fixture
def command(tmp_path):
    return lambda line: subprocess.run([sys.executable, "-m", "wos", *line.split()], cwd=tmp_path, check=True)
