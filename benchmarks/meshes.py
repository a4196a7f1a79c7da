"""Meshes and text clouds, each with the work of reading and writing it unmoved."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from datumfit.benchmarks import inputs
from datumfit.benchmarks.fitting import Work


def _faces(count: int) -> np.ndarray:
    return np.random.default_rng(0).integers(0, count, (2 * count, 3))


def _ply(folder: Path, count: int, has_faces: bool) -> tuple[Path, Work]:
    from plyfile import PlyData, PlyElement

    source = folder / "in.ply"
    if not source.exists():
        vertices = np.zeros(count, [*((a, "f8") for a in "xyz"), *((c, "u1") for c in "rgb")])
        vertices["x"], vertices["y"], vertices["z"] = inputs.pairs(count)[0].T
        faces = np.zeros(2 * count * has_faces, [("vertex_indices", "i4", (3,))])
        faces["vertex_indices"] = _faces(count * has_faces)
        elements = [PlyElement.describe(vertices, "vertex"), PlyElement.describe(faces, "face")]
        PlyData(elements).write(str(source))
    return source, lambda: PlyData.read(str(source)).write(str(folder / "theirs.ply"))


def ply_mesh(folder: Path, share: float) -> tuple[Path, Work]:
    """Binary, with two faces for each vertex."""
    return _ply(folder, int(200_000 * share), True)


def ply_cloud(folder: Path, share: float) -> tuple[Path, Work]:
    """Binary, which plyfile copies without looking at it."""
    return _ply(folder, int(5_000_000 * share), False)


def obj(folder: Path, share: float) -> tuple[Path, Work]:
    """The peer reads each vertex as numbers, and writes it again."""
    source, count = folder / "in.obj", int(500_000 * share)
    if not source.exists():
        with source.open("wb") as file:
            np.savetxt(file, inputs.pairs(count)[0], "v %.4f %.4f %.4f")
            np.savetxt(file, _faces(count) + 1, "f %d %d %d")

    def copy() -> None:
        with source.open() as old, (folder / "theirs.obj").open("w") as new:
            for line in old:
                is_vertex = line.startswith("v ")
                point = tuple(map(float, line.split()[1:])) if is_vertex else ()
                new.write("v {:.4f} {:.4f} {:.4f}\n".format(*point) if point else line)

    return source, copy


def pts(folder: Path, share: float) -> tuple[Path, Work]:
    """With intensity and colour."""
    source, count = folder / "in.pts", int(1_000_000 * share)
    form = "%.4f %.4f %.4f %d %d %d %d"
    if not source.exists():
        more = np.random.default_rng(0).integers(0, 256, (count, 4))
        table = np.column_stack([inputs.pairs(count)[0], more])
        np.savetxt(source, table, form, header=str(count), comments="")
    return source, lambda: np.savetxt(folder / "theirs.pts", np.loadtxt(source, skiprows=1), form)
