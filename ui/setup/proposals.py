"""Guessing which fields of a control layer hold what."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

from qgis.core import QgsFeature, QgsFeatureRequest, QgsVectorLayer

from ...formats.pointfile.columns import read_header, role_of
from ...formats.pointfile.sets import find_places, read_headers, roles_for
from ...layers.control.imported import SIGMA_FIELDS
from ...layers.control.precision import named_covariance
from ...layers.control.read import PointFields, id_text
from ...layers.crs.systems import system_of
from ...layers.fields import is_blank
from ...solver import Role, Use
from .choices import SIDES, Setup, SideSetup
from .outcome import layer_of

_SAMPLE = 2000


def with_layer(setup: Setup, name: str, layer: QgsVectorLayer | None) -> Setup:
    """The set-up with this layer on one side, and fields proposed for it."""
    if layer is not None and setup.side(name).name:  # a reopened file's pairs give way to layers
        setup = Setup(options=setup.options, view=setup.view)
    old = setup.side(name)
    # What describes the own pairs stays; what was said about another layer does not.
    side = replace(old, layer="", fields=PointFields()) if setup.pairing.own else SideSetup()
    if layer is not None:
        side = replace(side, layer=layer.id(), fields=_propose_fields(layer))
    setup = setup.with_side(name, side)
    layers = [layer_of(setup.side(each)) for each in SIDES]
    if None not in layers:
        ids = _propose_ids(layers, (setup.source.fields.id, setup.target.fields.id))
        for each, id_ in zip(SIDES, ids):
            side = setup.side(each)
            setup = setup.with_side(each, replace(side, fields=replace(side.fields, id=id_)))
    return setup


def _propose_fields(layer: QgsVectorLayer) -> PointFields:
    """The id, the coordinates that the geometry does not give, and what an import wrote."""
    features = _sample(layer)
    named = _named_fields(layer, features)
    heights = (feature.geometry().vertexAt(0).z() for feature in features)
    sigmas = _propose_sigmas(layer, named, features)
    covariance = named_covariance(layer.fields().names())
    return PointFields(
        id=next(iter(_id_candidates(layer, features)), named.get("id", "")),
        z="" if any(z == z and z != 0 for z in heights) else named.get("z", ""),
        weight="weight" if _holds_weights(layer, features) else "",
        x="" if layer.isSpatial() else named.get("x", ""),
        y="" if layer.isSpatial() else named.get("y", ""),
        covariance=covariance if sigmas or covariance.count(";") == 5 else "",
        **sigmas,
        **{
            option: option
            for option, kind in (("role", Role), ("use", Use))
            if option in layer.fields().names() and all(f[option] in list(kind) for f in features)
        },
    )


def _named_fields(layer: QgsVectorLayer, features: list[QgsFeature]) -> dict[str, str]:
    """The field for each role, as in a point file with this header and these rows."""
    names = layer.fields().names()
    headers = read_headers(names)
    table = [[id_text(value) for value in feature.attributes()] for feature in features[:100]]
    roles = roles_for(find_places(headers, table)[:1], headers, table)
    alone = {role_of(name): name for name in reversed(names)}
    return {**alone, **dict(zip(roles, names))}


def _propose_sigmas(
    layer: QgsVectorLayer, named: dict[str, str], features: list[QgsFeature]
) -> dict[str, str]:
    """Those of an import; or a receiver's, if every point has them and they are in metres."""
    options = ("sigma", "sigma_y", "sigma_z")
    if set(SIGMA_FIELDS) <= set(layer.fields().names()):
        return dict(zip(options, SIGMA_FIELDS))
    names = [named.get(f"sigma_{a}") or named.get(f"sigma_{b}", "") for a, b in zip("xyz", "hhv")]
    if not all(names) or system_of(layer.crs()).xy_unit != 1:
        return {}
    values = (feature[name] for feature in features for name in names)
    usable = all(isinstance(value, float) and value > 0 for value in values)
    in_metres = all(read_header(name).unit in ("", "m") for name in names)
    return dict(zip(options, names)) if usable and in_metres else {}


def _propose_ids(layers: list[QgsVectorLayer], chosen: tuple[str, str]) -> tuple[str, str]:
    """The two layers' id fields that share the most values; `chosen` unless others share more."""
    ours, theirs = (_id_candidates(layer, _sample(layer)) for layer in layers)
    return max(
        [chosen, *product(ours, theirs)],
        key=lambda names: len(ours.get(names[0], set()) & theirs.get(names[1], set())),
    )


def _holds_weights(layer: QgsVectorLayer, features: list[QgsFeature]) -> bool:
    values = (feature["weight"] for feature in features)
    named = "weight" in layer.fields().names()
    return named and all(isinstance(value, (int, float)) and value >= 0 for value in values)


def _sample(layer: QgsVectorLayer) -> list[QgsFeature]:
    return list(layer.getFeatures(QgsFeatureRequest().setLimit(_SAMPLE)))


def _id_candidates(layer: QgsVectorLayer, features: list[QgsFeature]) -> dict[str, set[str]]:
    """The values of each field that could name the points, the likeliest field first."""
    found = {}
    for index, name in sorted(
        enumerate(layer.fields().names()), key=lambda f: role_of(f[1]) != "id"
    ):
        values = [f[index] for f in features if not is_blank(f[index])]
        texts = {id_text(value).casefold() for value in values}
        # Row numbers pair any two layers, and measurements are no names.
        counts = name.lower() in ("fid", "ogc_fid", "objectid", "gid")
        measures = role_of(name) or any(isinstance(v, float) and v % 1 for v in values)
        if role_of(name) == "id" or (len(texts) == len(values) > 0 and not (counts or measures)):
            found[name] = texts
    return found
