"""Data that lives in a project: DatumFit's opened points, and labels that were placed by hand."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

from qgis.core import QgsFeature, QgsGeometry

from ...core.mover import Mover
from ...core.route import Route
from ...solver import DatumFitError
from ...solver.messages import say
from ..crs.whole import give_crs
from ..features import bare_layer, snapshot
from ..vector.account import layer_account, unit_values
from ..vector.sqlite import columns_of, sql, transaction
from ..vector.wkb import Shapes
from .project_layers import Layer
from .project_views import TURNED, Element, Follower, flat, turn_and_scale

_PLACED = re.compile(r"(.*_(?:position|origin|destination))x")  # labels, diagrams and callouts
_UNMOVED = re.compile(r".*(?:rotation|angle)")


def follow_points(root: Element, layers: list[Layer], follower: Follower) -> dict[Layer, Route]:
    """Move the points that DatumFit keeps for its memory layers, and say which layers moved."""
    routes: dict[Layer, Route] = {}
    for entry in root.findall("properties/DatumFit/points"):
        for layer in filter(lambda layer: layer.is_kept, layers):
            with follower.trying(say("The layer {0!r}", layer.name)):
                stored = json.loads(entry.text or "{}")
                if route := _move_rows(stored[layer.id], layer, follower):
                    entry.text, routes[layer] = json.dumps(stored), route
    return routes


def _move_rows(rows: list[Any], layer: Layer, follower: Follower) -> Route | None:
    with bare_layer(layer.text, "memory") as held:
        held.setName(layer.name)
        give_crs(held, layer.crs)
        features, blobs = [], []
        for _, shape, values in rows:
            feature, geometry = QgsFeature(held.fields()), QgsGeometry()
            geometry.fromWkb(bytes.fromhex(shape))
            feature.setGeometry(geometry)
            feature.setAttributes(values)
            features.append(feature)
            blobs.append(geometry.asWkb().data())
        held.dataProvider().addFeatures(features)
        source = snapshot(held, held)
        route = follower.gate(layer_account(source))
    if route is None:
        return None
    mover, shapes = Mover(route), Shapes(blobs)
    if mover.gains_z and not all(f.geometry().constGet().is3D() for f in features if f.geometry()):
        raise DatumFitError(say("Its points have no Z, which a geocentric CRS needs."))
    units = unit_values(source.fields, route.parameters.target)
    for row, blob in zip(rows, shapes.at(mover.move(shapes.points))):
        row[1:] = blob.hex(), [units.get(index, value) for index, value in enumerate(row[2])]
    follower.warnings += [*route.warnings, *mover.warnings]
    return route


def follow_labels(storage: Path, layers: list[Layer], follower: Follower) -> None:
    """Move the positions in a copy of the auxiliary storage, which are in each layer's CRS."""
    for layer in layers:
        with follower.trying(say("The placing of the labels of {0!r}", layer.name)):
            try:
                _move_labels(storage, layer, follower)
            except OSError as error:
                raise DatumFitError(say("Its storage cannot be changed: {0}.", error)) from None


def _move_labels(storage: Path, layer: Layer, follower: Follower) -> None:
    with transaction(storage) as database:
        columns, turns = columns_of(database, layer.id), [0.0]

        def filled(*names: str) -> list[Any]:
            rows = database.execute(sql("SELECT rowid, {} FROM {}", names, layer.id))
            return [row for row in rows if None not in row]

        if not columns or not (route := follower.route(layer.crs)):
            return
        for x in filter(_PLACED.fullmatch, columns):
            y = f"{x[:-1]}y"
            if y in columns and (rows := filled(x, y)):
                moved = flat(route, [row[1:] for row in rows]).tolist()
                update = sql("UPDATE {} SET {} = ?, {} = ? WHERE rowid = ?", layer.id, x, y)
                database.executemany(update, ([*new, row[0]] for new, row in zip(moved, rows)))
                turns.append(turn_and_scale(route, rows[0][1:])[0])
        if route.site is not None:
            turns.append(turn_and_scale(route, route.site[0, :2])[0])
        turn = max(turns, key=abs)
        if abs(turn) > TURNED and any(map(filled, filter(_UNMOVED.fullmatch, columns))):
            said = say(
                "Labels or symbols of {0!r} that were turned by hand keep their angles. The data "
                "turns by {1:.2f}° anticlockwise.",
                layer.name,
                turn,
            )
            follower.warn(said)
        if any(filled(name) for name in columns if name.endswith("positionpoint")):
            follower.warn(say("Labels of {0!r} stay at their stored points.", layer.name))
