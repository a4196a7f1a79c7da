"""The tree of an E57 file, as plain values.

A node is a dict with its "type". A Structure or a Vector has "children" by name, a number has a
"value" and "limits", and a CompressedVector of records has a "size" and a "prototype".
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from ....solver.arrays import Floats
from ....solver.messages import say
from .worker import Node

_ROUNDED = 1e-3  # the most by which rounding takes the length of a quaternion from 1


class Damage(Exception):
    """With a clause that says what is wrong with the file."""


def child(node: Node, *names: str) -> Node:
    """Empty where there is none."""
    for name in names:
        node = node.get("children", {}).get(name, {})
    return node


def children(node: Node, *names: str) -> dict[str, Node]:
    """Those of the node, or of the one under it with these names."""
    found: dict[str, Node] = child(node, *names).get("children", {})
    return found


def walk(node: Node, path: str = "") -> Iterator[tuple[str, Node]]:
    """Every node under this one, with its path."""
    for name, each in children(node).items():
        yield f"{path}/{name}", each
        yield from walk(each, f"{path}/{name}")


def fields(records: Node) -> dict[str, Node]:
    """Of each record, by their paths in it."""
    found = walk(records.get("prototype", {}))
    return {path[1:]: node for path, node in found if "children" not in node}


def text(node: Node, name: str) -> str:
    """Empty where there is none."""
    return str(child(node, name).get("value", "")).strip()


def scaled(node: Node, raw: Any) -> Any:
    """What a number that is stored in this node, or a column of them, stands for."""
    return raw * node["scale"] + node["offset"] if "scale" in node else raw


def number(node: Node, name: str) -> float:
    """0 where there is none."""
    found = child(node, name)
    if found and "limits" not in found:
        raise Damage(say("its element {0} is not a number", name))
    return float(scaled(found, found.get("value", 0)))


def real(value: float = 0.0, single: bool = False) -> Node:
    """A float without limits."""
    most = float(np.finfo(np.float32).max) if single else sys.float_info.max
    return {"type": "Float", "value": float(value), "single": single, "limits": (-most, most)}


def with_numbers(node: Node, numbers: dict[str, float]) -> Node:
    """A structure that starts with these, and goes on with the node's other children."""
    others = {name: each for name, each in children(node).items() if name not in numbers}
    ours = {name: real(value) for name, value in numbers.items()}
    return {"type": "Structure", "children": {**ours, **others}}


def pose_of(node: Node) -> Floats:
    """The 3 × 4 matrix from a scan's or an image's own frame to the file's."""
    turn = _quaternion(node)
    shift = [number(child(node, "pose", "translation"), name) for name in "xyz"]
    norm = np.linalg.norm(turn)
    if not (0 < norm < np.inf and np.isfinite(shift).all()):
        raise Damage(say("one of its poses is not a rotation and a shift"))
    w, x, y, z = turn / norm
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.column_stack([np.eye(3) + 2 * w * cross + 2 * cross @ cross, shift])


def has_unit_rotation(node: Node) -> bool:
    """Whether its quaternion has the length 1. Programs differ in what they make of any other."""
    return bool(abs(np.linalg.norm(_quaternion(node)) - 1) < _ROUNDED)


def set_pose(node: Node, pose: Floats) -> None:
    """The quaternion is the main eigenvector of Horn's matrix, which is sound at any angle."""
    turn, trace = pose[:, :3], np.trace(pose[:, :3])
    horn = np.empty((4, 4))
    horn[0] = horn[:, 0] = trace, *(turn - turn.T)[[2, 0, 1], [1, 2, 0]]
    horn[1:, 1:] = turn + turn.T - trace * np.eye(3)
    quaternion = np.linalg.eigh(horn)[1][:, -1]
    quaternion *= np.copysign(1, quaternion[0])
    new = node["children"]["pose"] = with_numbers(child(node, "pose"), {})
    for part, names, values in ("rotation", "wxyz", quaternion), ("translation", "xyz", pose[:, 3]):
        new["children"][part] = with_numbers(child(new, part), dict(zip(names, values)))


def posed(pose: Floats, points: Floats) -> Floats:
    """(n, 3) points through a 3 × 4 matrix."""
    moved = pose[:, :3] @ points.T
    moved += pose[:, 3:]
    return moved.T


def _quaternion(node: Node) -> Floats:
    turn = np.array([number(child(node, "pose", "rotation"), name) for name in "wxyz"])
    return turn if turn.any() else np.eye(4)[0]
