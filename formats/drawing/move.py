"""Moving a drawing's model space. Blocks and sheets stay as they are."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...core.chain.step import apply_matrix
from ...core.door.data import Door
from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.errors import all_in_unit, name_some
from ...solver.messages import say
from .dimensions import separate_pictures
from .dxf import Drawing, load_ezdxf, read_drawing, write_drawing
from .entities import as_matrix44, is_annotative, normal_of, turn, unmirror
from .findings import Findings, name_of
from .outline import TEXTS, Outlines
from .placement import TOLERANCE, DrawingOptions, Placement, pinned, similar
from .shear import can_stretch, stretch
from .units import write_units
from .vertices import has_vertices, visit_vertices
from .views import follow_model

_READ, _MOVED = 0.4, 0.8  # the shares of the time that are gone by then


@dataclass(frozen=True)
class Outcome:
    """What to tell the user."""

    summary: str
    warnings: tuple[FitWarning, ...]


@dataclass(frozen=True, eq=False)
class _Task:
    """An entity's outline, that outline's exact place, and the 4 × 4 matrices that lead near it."""

    entity: Any
    outline: Floats
    exact: Floats
    similarity: Floats
    affine: Floats


def transform_drawing(
    path: str, output: str, door: Door, options: DrawingOptions, progress: Callable[[float], None]
) -> Outcome:
    """Write the moved drawing. `progress` gets the share that is done, and may raise to cancel."""
    if Path(output).suffix.lower() != ".dxf":
        raise DatumFitError(say("Cannot write {0} as a drawing. Name it .dxf.", output))
    drawing = read_drawing(path)
    progress(_READ)
    document, outlines = drawing.document, model_outlines(drawing)
    points = model_points(drawing, outlines)
    placement = Placement(drawing, door, points, options)
    linear = placement.near(placement.middle)[:3, :3]
    findings = Findings(flat=placement.flat, mirrored=bool(np.linalg.det(linear) < 0))
    separate_pictures(outlines)
    after = Outlines()
    reached: list[Floats] = [np.empty((0, 3))]
    for index, task in enumerate(_tasks(outlines, placement)):
        if index % 256 == 0:
            progress(_READ + (_MOVED - _READ) * index / len(outlines))
        reached.append(_move(task, placement, after, findings))
    if not findings.moved:
        raise DatumFitError(
            say(
                "Nothing in {0} can be moved: it holds only {1}. Explode them in the program that "
                "made them.",
                drawing.name,
                name_some(findings.left),
            )
        )
    moved = np.vstack(reached)
    moved = moved if len(moved) else placement.apply(points)
    follow_model(document, placement, _corners(points), _corners(moved))
    write_units(drawing, placement.route.parameters.target, float(np.linalg.norm(linear[:, 0])))
    if document.modelspace().get_geodata() is not None:
        document.modelspace().get_extension_dict().dictionary.remove("ACAD_GEOGRAPHICDATA")
        findings.had_location = True
    progress(_MOVED)
    doubts = write_drawing(drawing, output)
    warnings = (*drawing.warnings, *placement.warnings, *findings.warnings(), *doubts)
    return Outcome(findings.summary, all_in_unit(warnings, placement.route.parameters.unit))


def model_outlines(drawing: Drawing) -> dict[Any, Floats]:
    """Each entity of the model, with its outline."""
    outlines, found = Outlines(), {}
    for entity in drawing.document.modelspace():
        try:
            found[entity] = outlines.of(entity)
            if not np.isfinite(found[entity]).all():
                raise ValueError
        except _failures():
            raise DatumFitError(
                say(
                    "{0} in {1} is damaged. Run AUDIT in your CAD program, or erase it.",
                    name_of(entity),
                    drawing.name,
                )
            ) from None
    if not found:
        raise DatumFitError(
            say(
                "The model space of {0} is empty, and sheets are not moved. Check the file.",
                drawing.name,
            )
        )
    return found


def model_points(drawing: Drawing, outlines: dict[Any, Floats]) -> Floats:
    """All of the outlines, or else the header's extent, which is inside out where it is unknown."""
    points, document = np.vstack(list(outlines.values())), drawing.document
    if len(points):
        return points
    extent = np.array(
        [tuple(document.header.get(name, (0, 0, 0))) for name in ("$EXTMIN", "$EXTMAX")]
    )
    return extent if extent.shape == (2, 3) and (extent[0] <= extent[1]).all() else np.zeros((1, 3))


def _failures() -> tuple[type[Exception], ...]:
    """What ezdxf raises for an entity that it cannot handle."""
    ezdxf = load_ezdxf()
    own = (ezdxf.DXFError, ezdxf.math.TransformError)
    return (*own, RuntimeError, ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


def _tasks(outlines: dict[Any, Floats], placement: Placement) -> list[_Task]:
    """The route is asked once for all of the points."""
    shapes = [shape if len(shape) else placement.middle[None] for shape in outlines.values()]
    exact = np.split(
        placement.apply(np.vstack(shapes)), np.cumsum([len(s) for s in shapes[:-1]], dtype=int)
    )
    anchors, places = (np.array([shape[0] for shape in group]) for group in (shapes, exact))
    for row, entity in enumerate(outlines):
        if has_vertices(entity):  # its anchor decides only the height of its plane
            middle = np.abs(exact[row][:, 2] - exact[row][:, 2].mean()).argmin()
            anchors[row], places[row] = shapes[row][middle], exact[row][middle]
    normals = np.array([normal_of(entity) for entity in outlines])
    linear = placement.linear(anchors, normals)
    similarities, affines = (pinned(m, anchors, places) for m in (similar(linear, normals), linear))
    return list(map(_Task, outlines, outlines.values(), exact, similarities, affines))


def _move(task: _Task, placement: Placement, outlines: Outlines, findings: Findings) -> Floats:
    """Move one entity, and return its new outline."""
    entity, kind = task.entity, task.entity.dxftype()
    is_affine = placement.route.matrix is not None
    try:
        if is_affine and _needs_stretch(task, placement):
            entity = stretch(entity, as_matrix44(task.affine))
            findings.stretched += entity is not task.entity
            landed = apply_matrix(task.affine, task.outline)
        else:
            turn(entity, as_matrix44(task.similarity))
            if has_vertices(entity):
                places = iter(task.exact.tolist())
                visit_vertices(entity, lambda _: next(places))
                landed = outlines.of(entity)
            else:
                landed = apply_matrix(task.similarity, task.outline)
        if findings.mirrored:
            unmirror(entity)
        reached = landed if has_vertices(entity) else outlines.of(entity)
    except _failures():
        findings.left.append(name_of(entity))
        return task.outline[:0]
    findings.moved += 1
    if len(landed) and kind not in TEXTS:  # a text lands exactly, and its box is a guess
        findings.measure(entity, (landed - task.exact) * placement.metres)
    elif not len(landed) and not has_vertices(entity) and not is_affine:
        findings.unplaced.append(name_of(entity))
    if is_annotative(entity):
        findings.annotative.append(name_of(entity))
    return reached if kind != "ACAD_TABLE" else landed


def _needs_stretch(task: _Task, placement: Placement) -> bool:
    """Whether a shear would leave a curve too far from its place."""
    if not (can_stretch(task.entity) and len(task.outline)):
        return False
    gaps = apply_matrix(task.affine - task.similarity, task.outline) * placement.metres
    return bool(np.abs(gaps).max() > TOLERANCE)


def _corners(points: Floats) -> Floats:
    return np.array([points.min(axis=0), points.max(axis=0)])
