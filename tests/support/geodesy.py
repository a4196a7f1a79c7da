"""Independent formulas and PROJ's own programs, as judges."""

import subprocess

import numpy as np


def rotation(rx, ry, rz):
    """The coordinate frame rotation of three angles in degrees, as a product of three turns."""

    def turn(axis, degrees):
        cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        i, j = (axis + 1) % 3, (axis + 2) % 3
        matrix = np.eye(3)
        matrix[[i, i, j, j], [i, j, i, j]] = cos, sin, -sin, cos
        return matrix

    return turn(2, rz) @ turn(1, ry) @ turn(0, rx)


def cct(pipeline, points):
    """Run a pipeline through PROJ's cct."""
    lines = "".join(f"{x!r} {y!r} {z!r} 0\n" for x, y, z in np.asarray(points, float).tolist())
    done = subprocess.run(
        ["cct", "-d", "12", *pipeline.split()],
        input=lines,
        text=True,
        capture_output=True,
        check=True,
    )
    return np.array([line.split()[:3] for line in done.stdout.splitlines()], dtype=float)


def codes(result):
    return [warning.code for warning in result.warnings]
