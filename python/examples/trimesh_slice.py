"""Loads a mesh with trimesh, solves Poisson's equation inside it, and plots a slice: trimesh_slice.py MESH OUT.png"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import trimesh

import wos

mesh = trimesh.load_mesh(sys.argv[1])
scene = wos.Scene(mesh.vertices, mesh.faces, dirichlet=lambda p: np.sin(4 * p[:, 0]), source=10)
field = wos.solve(scene, slice="z=50%", res=200, time=3)

figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for axis, values, title in zip(axes, (field.u, field.stderr), ("u", "standard error"), strict=True):
    figure.colorbar(axis.pcolormesh(field.points[..., 0], field.points[..., 1], values), ax=axis)
    axis.set(title=title, aspect="equal", xlabel="x", ylabel="y")
figure.savefig(sys.argv[2])
