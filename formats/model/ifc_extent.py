"""How far an IFC model reaches, from its placements and outlines, with no solid built.

It runs in the process of ifc_worker.py, on IfcOpenShell's entities.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

Array = Any  # of (n, 3) points, or a 4 × 4 matrix

_NOTHING = np.empty((0, 3))
_CORNERS = np.array([[x, y, z] for x in (0, 1) for y in (0, 1) for z in (0, 1)])
_SQUARE = np.array([[-1.0, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]])
# What a shape is made of, where its other attributes hold points that lie elsewhere.
_PARTS = {
    "IfcProductRepresentation": "Representations",
    "IfcRepresentation": "Items",
    "IfcTessellatedFaceSet": "Coordinates",
    "IfcIndexedPolyCurve": "Points",
    "IfcPolyline": "Points",
    "IfcArbitraryClosedProfileDef": "OuterCurve",
    "IfcArbitraryOpenProfileDef": "Curve",
    "IfcCompositeProfileDef": "Profiles",
    "IfcCompositeCurve": "Segments",
    "IfcCompositeCurveSegment": "ParentCurve",
    "IfcGeometricSet": "Elements",
    "IfcAnnotationFillArea": "OuterBoundary",
    "IfcCsgSolid": "TreeRootExpression",
    "IfcSweptDiskSolid": "Directrix",
    "IfcSectionedSolid": "Directrix",
    "IfcSectionedSurface": "Directrix",
    "IfcSectionedSpine": "SpineCurve",
    "IfcOffsetCurve": "BasisCurve",
    "IfcPointByDistanceExpression": "BasisCurve",
    "IfcSegmentedReferenceCurve": "BaseCurve",
    "IfcTextLiteral": "Placement",
    "IfcPlacement": "Location",
}
# These and their segments are drawn in stations and levels, and not in the plan.
_IN_STATIONS = ("IfcAlignmentVertical", "IfcAlignmentCant")
_WIDTHS = ("XDim", "OverallWidth", "FlangeWidth", "BottomFlangeWidth", "Width", "BottomXDim")
_DEPTHS = ("YDim", "OverallDepth", "Depth")


def frame(placement: Any) -> Array:
    """The matrix of an IfcAxis2Placement, which may be absent."""
    if placement is None:
        return np.eye(4)
    up = placement[1] if placement.is_a("IfcAxis2Placement3D") else None
    return _matrix(placement[0], up, placement.RefDirection)


def moved(matrix: Array, points: Array) -> Array:
    """Points in the frame that a placement is relative to."""
    return points @ matrix[:3, :3].T + matrix[:3, 3]


class Extent:
    """Finds points whose box is that of the model. `radians` is its unit of angle."""

    def __init__(self, model: Any, radians: float) -> None:
        self._model, self._radians = model, radians
        self._shapes: dict[int, Array] = {}
        self._places: dict[int, Array] = {}
        self._rules: dict[str, Any] = {}

    def box(self) -> Array:
        """The least and the greatest corner.

        An origin counts only where nothing has a shape: a model in map coordinates has it far away.
        """
        shapes, origins = [], []
        for product in self._model.by_type("IfcProduct"):
            placement, shape = product.ObjectPlacement, product.Representation
            if product.is_a() == "IfcAlignmentSegment":
                start = getattr(product.DesignParameters, "StartPoint", None)
                shape = (start, shape) if start else None
            if product.is_a() in _IN_STATIONS:
                continue
            if placement is not None and (around := self._along(placement)) is not None:
                shapes.append(around)
            elif shape is not None:
                shapes.append(moved(self.place(placement), self._shape(shape)))
            elif placement is not None:
                origins.append(self.place(placement)[:3, 3])
        points = np.vstack([_NOTHING, *shapes])
        points = points if len(points) else np.array(origins or [np.zeros(3)])
        return np.array([points.min(axis=0), points.max(axis=0)])

    def place(self, placement: Any) -> Array:
        """The matrix from an object's own coordinates to the model's."""
        if placement is None:
            return np.eye(4)
        if placement.id() not in self._places:
            is_local = placement.is_a("IfcLocalPlacement")
            own = placement[1] if is_local else getattr(placement, "CartesianPosition", None)
            parent = getattr(placement, "PlacementRelTo", None)
            self._places[placement.id()] = self.place(parent) @ frame(own)
        return self._places[placement.id()]

    def _along(self, placement: Any) -> Array | None:
        """The curves on which an object is placed, where its position is not worked out."""
        for _ in range(1000):  # `place` finds a circle
            if placement is None or not placement.is_a("IfcLocalPlacement"):
                break
            placement = placement[0]
        else:
            return None
        if placement is None or getattr(placement, "CartesianPosition", None):
            return None
        if placement.is_a("IfcGridPlacement"):
            axes = placement.PlacementLocation.IntersectingAxes
            grid = (axes[0].PartOfU or axes[0].PartOfV or axes[0].PartOfW)[0]
            return moved(self.place(grid.ObjectPlacement), self._all(a.AxisCurve for a in axes))
        return moved(self.place(placement), self._shape(placement.RelativePlacement))

    def _all(self, items: Iterable[Any]) -> Array:
        return np.concatenate([_NOTHING, *map(self._shape, items)])

    def _shape(self, item: Any) -> Array:
        if item is None:
            return _NOTHING
        if isinstance(item, tuple):
            return self._all(item)
        number = item.id()
        if number not in self._shapes:
            kind = item.is_a()
            if kind not in self._rules:
                self._rules[kind] = self._rule(item)
            points = self._rules[kind](item)
            self._shapes[number] = _boxed(points) if len(points) > 16 else points
        return self._shapes[number]

    def _rule(self, item: Any) -> Any:
        rules = {
            "IfcCartesianPoint": lambda point: _points([point[0]]),
            "IfcCartesianPointList": lambda points: _points(points[0]),
            "IfcMappedItem": self._mapped,
            "IfcSweptAreaSolid": self._swept,
            "IfcSweptSurface": self._swept,
            "IfcParameterizedProfileDef": _section,
            "IfcDerivedProfileDef": lambda p: moved(_operator(p.Operator), self._shape(p[2])),
            "IfcBooleanResult": lambda b: self._all([b[1], b[2]] if b[0] == "UNION" else [b[1]]),
            "IfcTrimmedCurve": self._trimmed,
            "IfcConic": lambda conic: _arc(conic, 0, math.tau),
            "IfcCurveSegment": _segment,
            "IfcGradientCurve": self._gradient,
            "IfcCurveBoundedPlane": lambda p: moved(frame(p[0].Position), self._shape(p[1])),
            "IfcBoundingBox": lambda b: _points([b[0][0]]) + _CORNERS * (b[1], b[2], b[3]),
            "IfcCsgPrimitive3D": _primitive,
        }
        part = next((part for kind, part in reversed(_PARTS.items()) if item.is_a(kind)), None)
        other = (lambda each: self._shape(getattr(each, part))) if part else self._vertices
        return next((rule for kind, rule in rules.items() if item.is_a(kind)), other)

    def _vertices(self, item: Any) -> Array:
        """Where there are true vertices, the other points only place surfaces and circles."""
        parts = [(part.is_a(), part) for part in self._model.traverse(item)]
        points = [part[0] for kind, part in parts if kind == "IfcVertexPoint"]
        points = points or [part for kind, part in parts if kind == "IfcCartesianPoint"]
        found = _points([point[0] for point in points])
        edges = (part for kind, part in parts if kind == "IfcEdgeCurve")
        return np.concatenate([found, self._all(edge[2] for edge in edges if _bulges(edge))])

    def _mapped(self, item: Any) -> Array:
        source = item[0]
        return moved(_operator(item[1]) @ frame(source[0]), self._shape(source[1]))

    def _swept(self, solid: Any) -> Array:
        points = self._shape(solid[0])
        if hasattr(solid, "ExtrudedDirection"):
            way = np.array(_unit(solid.ExtrudedDirection[0])) * solid.Depth
            points = np.concatenate([points, points + way])
        elif hasattr(solid, "Directrix"):
            points = self._shape(solid.Directrix)
        elif solid.is_a("IfcRevolvedAreaSolid"):
            axis = _matrix(solid.Axis[0], solid.Axis[1], None)
            points = moved(np.linalg.inv(axis), points)
            turns = np.exp(1j * np.linspace(0, solid.Angle * self._radians, 17))
            swept = np.outer(turns, points[:, 0] + 1j * points[:, 1]).ravel()
            points = moved(axis, np.c_[swept.real, swept.imag, np.tile(points[:, 2], 17)])
        return moved(frame(solid[1]), points)

    def _trimmed(self, curve: Any) -> Array:
        basis, ends = curve[0], []
        if not (basis.is_a("IfcLine") or basis.is_a("IfcConic")):
            return self._shape(basis)
        for trims in (curve[1], curve[2]):
            point = next((t for t in trims if t.is_a("IfcCartesianPoint")), None)
            if basis.is_a("IfcLine") and point is None:
                way = np.array(_unit(basis[1][0][0])) * basis[1][1]
                ends.append(self._shape(basis[0]) + way * trims[0][0])
            elif basis.is_a("IfcLine"):
                ends.append(self._shape(point))
            elif point is None:
                ends.append(trims[0][0] * self._radians)
            else:
                x, y, _ = moved(np.linalg.inv(frame(basis[0])), self._shape(point))[0]
                ends.append(math.atan2(y / basis[len(basis) - 1], x / basis[1]))
        if basis.is_a("IfcLine"):
            return np.concatenate(ends)
        start, end = ends if curve.SenseAgreement else ends[::-1]
        return _arc(basis, start, (end - start) % math.tau or math.tau)

    def _gradient(self, curve: Any) -> Array:
        """Its own segments are in stations and levels."""
        plan, levels = self._shape(curve.BaseCurve), self._all(curve.Segments)[:, 1]
        ends = (levels.min(), levels.max()) if len(levels) else (0,)
        return np.concatenate([plan * (1, 1, 0) + (0, 0, level) for level in ends])


def _bulges(edge: Any) -> bool:
    """Whether an edge is so much of a circle that its ends do not show how far it reaches."""
    if not edge[2].is_a("IfcConic"):
        return False
    chord = math.dist(edge[0][0][0], edge[1][0][0])
    return bool(chord == 0 or chord >= edge[2][1])


def _points(rows: Any) -> Array:
    if len(set(map(len, rows))) > 1 or (rows and len(rows[0]) < 3):
        rows = [(*row, 0, 0)[:3] for row in rows]
    return np.array(rows, float).reshape(-1, 3)


def _boxed(points: Array) -> Array:
    return np.where(_CORNERS, points.max(axis=0), points.min(axis=0))


def _unit(ratios: Any) -> tuple[float, float, float]:
    x, y, z = (*ratios, 0)[:3]
    size = math.hypot(x, y, z) or 1
    return x / size, y / size, z / size


def _matrix(origin: Any, up: Any, along: Any) -> Array:
    a, b, c = (0, 0, 1) if up is None else _unit(up[0])
    d, e, f = ((0, 1, 0) if abs(a) == 1 else (1, 0, 0)) if along is None else _unit(along[0])
    g, h, i = _unit((b * f - c * e, c * d - a * f, a * e - b * d))
    x, y, z = (*origin[0], 0)[:3]
    rows = [h * c - i * b, g, a, x], [i * a - g * c, h, b, y], [g * b - h * a, i, c, z]
    return np.array([*rows, [0, 0, 0, 1]], float)


def _operator(operator: Any) -> Array:
    if operator is None:
        return np.eye(4)
    matrix = _matrix(operator[2], getattr(operator, "Axis3", None), operator[0])
    is_mirrored = operator[1] is not None and matrix[:3, 1] @ _unit(operator[1][0]) < 0
    scale = operator[3] or 1
    y, z = (getattr(operator, name, None) or scale for name in ("Scale2", "Scale3"))
    return matrix * (scale, -y if is_mirrored else y, z, 1)


def _size(item: Any, *names: str) -> float:
    return next(filter(None, (getattr(item, name, None) for name in names)), 0.0)


def _section(profile: Any) -> Array:
    x = _size(profile, *_WIDTHS) / 2 or _size(profile, "Radius", "SemiAxis1")
    y = _size(profile, *_DEPTHS) / 2 or _size(profile, "Radius", "SemiAxis2")
    return moved(frame(profile.Position), _SQUARE * (x or y, y, 0))


def _primitive(solid: Any) -> Array:
    radius = _size(solid, "Radius", "BottomRadius")
    height = _size(solid, "ZLength", "Height")
    low = np.array([-radius, -radius, 0 if height else -radius])
    high = _size(solid, "XLength") or radius, _size(solid, "YLength") or radius, height or radius
    return moved(frame(solid.Position), np.where(_CORNERS, high, low))


def _arc(conic: Any, start: float, sweep: float) -> Array:
    angles = start + sweep * np.arange(9) / 8
    points = np.zeros((9, 3))
    points[:, 0], points[:, 1] = conic[1] * np.cos(angles), conic[len(conic) - 1] * np.sin(angles)
    return moved(frame(conic[0]), points)


def _segment(segment: Any) -> Array:
    """Its start. The next one starts at its end, and an alignment ends with one of no length."""
    start = segment.Placement[0]
    if not start.is_a("IfcCartesianPoint"):
        return _NOTHING
    length = abs(segment.SegmentLength[0]) * segment.ParentCurve.is_a("IfcLine")
    return moved(frame(segment.Placement), np.array([[0, 0, 0], [length, 0, 0]]))
