"""Moving a drawing's model space. Blocks and sheets stay as they are."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.door.data import Door
from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.errors import all_in_unit, name_some
from ...solver.messages import say
from ..uncollected import uncollected
from .dimensions import separate_pictures
from .dxf import failures, read_drawing, write_drawing
from .entities import as_matrix44, is_annotative, normal_of, reshape, turn, unmirror
from .findings import Findings, name_of
from .model import Model, as_array
from .outline import TEXTS, Outlines
from .placement import TOLERANCE, DrawingOptions, Placement, pinned, similar
from .shear import can_stretch, stretch
from .units import write_units
from .vertices import has_vertices
from .views import follow_model

_READ, _MOVED = 0.4, 0.8  # the shares of the time that are gone by then


@dataclass(frozen=True)
class Outcome:
    """What to tell the user."""

    summary: str
    warnings: tuple[FitWarning, ...]


@uncollected()
def transform_drawing(
    path: str, output: str, door: Door, options: DrawingOptions, progress: Callable[[float], None]
) -> Outcome:
    """Write the moved drawing. `progress` gets the share that is done, and may raise to cancel."""
    if Path(output).suffix.lower() != ".dxf":
        raise DatumFitError(say("Cannot write {0} as a drawing. Name it .dxf.", output))
    drawing = read_drawing(path)
    progress(_READ)
    document, model = drawing.document, Model.of(drawing)
    points = model.places
    placement = Placement(drawing, door, points, options)
    linear = placement.near(placement.middle)[:3, :3]
    findings = Findings(flat=placement.flat, mirrored=bool(np.linalg.det(linear) < 0))
    separate_pictures(model.entities)
    moved = _move(model, placement, findings, progress)
    if not findings.moved:
        raise DatumFitError(
            say(
                "Nothing in {0} can be moved: it holds only {1}. Explode them in the program that "
                "made them.",
                drawing.name,
                name_some(findings.left),
            )
        )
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


def _move(
    model: Model, placement: Placement, findings: Findings, progress: Callable[[float], None]
) -> Floats:
    """Move the entities, and return points that show how far they now reach."""
    exact, owners = placement.apply(model.points), model.owners
    similarities, affines = _matrices(model, exact, placement)
    landed, is_affine = model.through(similarities), placement.route.matrix is not None
    sheared = model.through(affines) if is_affine else landed
    astray = set(owners[(np.abs(sheared - landed) * placement.metres > TOLERANCE).any(axis=1)])
    # The outlines that are measured, and those that stand for their entity at its new place.
    measured, standing = np.ones((2, len(model.entities)), bool)
    outlines, redrawn = Outlines(), []
    for row, entity in enumerate(model.entities):
        if row % 256 == 0:
            progress(_READ + (_MOVED - _READ) * row / len(model.entities))
        kind, own = entity.dxftype(), model.rows(row)
        try:
            if row in astray and can_stretch(entity):
                entity, landed[own] = stretch(entity, as_matrix44(affines[row])), sheared[own]
                findings.stretched += entity is not model.entities[row]
                model.entities[row] = entity
            elif has_vertices(entity):
                reshape(entity, as_matrix44(similarities[row]), exact[own])
                landed[own] = as_array(outlines.of(entity))
            else:
                turn(entity, as_matrix44(similarities[row]))
            if findings.mirrored:
                unmirror(entity)
            if kind == "CIRCLE" or (findings.mirrored and kind in TEXTS):
                redrawn += outlines.of(entity)  # which did not turn as the old outline did
                standing[row] = False
        except failures():
            findings.left.append(name_of(entity))
            measured[row] = standing[row] = False
            continue
        findings.moved += 1
        if kind in TEXTS:  # a text lands exactly, and its box is a guess
            measured[row] = False
        if own.start == own.stop and not (is_affine or has_vertices(entity)):
            findings.unplaced.append(name_of(entity))
        if is_annotative(entity):
            findings.annotative.append(name_of(entity))
    rows = measured[owners]
    findings.measure((landed - exact)[rows] * placement.metres, owners[rows], model.entities)
    return np.vstack([landed[standing[owners]], as_array(redrawn)])


def _matrices(model: Model, exact: Floats, placement: Placement) -> tuple[Floats, Floats]:
    """For each entity, the 4 × 4 similarity and the affine matrix that hold at its anchor."""
    owners, counts = model.owners, model.counts
    # Among vertices, the anchor decides only the height of a plane, so it is the most average.
    means = np.bincount(owners, exact[:, 2], len(counts))[owners] / counts[owners]
    offsets = np.abs(exact[:, 2] - means) * np.array([*map(has_vertices, model.entities)])[owners]
    rows = np.lexsort((offsets, owners))[np.array(model.ends[:-1])[counts > 0]]
    anchors = np.tile(placement.middle, (len(counts), 1))
    anchors[counts > 0] = model.points[rows]
    places, normals = placement.apply(anchors), np.array([*map(normal_of, model.entities)])
    linear = placement.linear(anchors, normals)
    return pinned(similar(linear, normals), anchors, places), pinned(linear, anchors, places)


def _corners(points: Floats) -> Floats:
    return np.array([points.min(axis=0), points.max(axis=0)])
