"""The set-ups as a project stores them: one JSON text, with a version."""

from __future__ import annotations

import json
import os
from dataclasses import fields, replace
from pathlib import Path, PureWindowsPath
from typing import Any, Callable

import numpy as np
from qgis.core import QgsProject

from ...core.control.edits import Edit, Pair, Pairing
from ...core.control.pairs import GEOID_SIDES, FitOptions
from ...core.crs.frames import FrameOptions
from ...core.crs.side import Frame
from ...core.promise import read_ring
from ...core.published import ANGLE_UNITS
from ...core.records import field, numbers, optional, positive, present, with_nulls
from ...core.stored_warnings import read_warnings, warning_record
from ...formats.control_json import read_options
from ...layers.control.read import PointFields
from ...solver import Convention, DatumFitError, FitWarning, Role, Use
from ...solver.messages import say, sentences
from .choices import Picture, Setup, SideSetup, View
from .shelf import Shelf, blank_setup

VERSION = 3
_CORRELATIONS = ("source_correlation", "target_correlation")
_ENTRY = ("DatumFit", "setup")


def store_shelf(project: QgsProject, shelf: Shelf) -> None:
    """Keep the set-ups in the project, to be saved with it."""
    record = {"version": VERSION, **vars(shelf)}
    project.writeEntry(*_ENTRY, json.dumps(record, default=_plain))


def _plain(value: object) -> dict[str, Any]:
    return warning_record(value) if isinstance(value, FitWarning) else vars(value)


def stored_shelf(project: QgsProject) -> Shelf:
    """The project's set-ups; a blank one where it has none. Version 1 held one, with no name."""
    text, home = project.readEntry(*_ENTRY)[0], project.absolutePath()
    if not text:
        return Shelf.of(blank_setup())
    try:
        record = json.loads(text)
        version = positive(record, "version")
        if version == 1:
            return Shelf.of(_setup(record, home))
        if version <= VERSION:
            setups, current = field(record, "setups", dict), field(record, "current", str)
            field(setups, current, dict)
            return Shelf({name: _setup(setup, home) for name, setup in setups.items()}, current)
    except (ValueError, RecursionError) as error:
        raise DatumFitError(
            sentences(
                say("This project's DatumFit set-up is damaged: {0}", error),
                say("Choose the layers again."),
            )
        ) from None
    raise DatumFitError(
        say(
            "This project's DatumFit set-up has version {0:g}, and this DatumFit reads up to "
            "version {1}. Update DatumFit: a change here replaces that set-up.",
            version,
            VERSION,
        )
    )


def _setup(record: object, home: str) -> Setup:
    return Setup(
        _side(field(record, "source", dict)),
        _side(field(record, "target", dict)),
        _pairing(field(record, "pairing", dict)),
        _options(field(record, "options", dict), home),
        _view(field(record, "view", dict)),
    )


def _optional(record: object, key: str, read: Callable[[Any, str], Any]) -> Any:
    return read(record, key) if present(record, key) else None


def _choice(kind: Any) -> Callable[[Any, str], Any]:
    return lambda record, key: kind(field(record, key, str))


def _number(record: object, key: str) -> float:
    return float(numbers(record, key))


def _triple(record: object, key: str) -> Any:
    values = numbers(record, key, 3, gaps=True)
    if np.isnan(values[:2]).any():
        raise DatumFitError(say("'{0}' lacks X or Y.", key))
    return tuple(with_nulls(values))


def _side(record: object) -> SideSetup:
    names, frame = field(record, "fields", dict), field(record, "frame", dict)
    return SideSetup(
        field(record, "layer", str),
        field(record, "selected_only", bool),
        PointFields(*(optional(names, known.name, "") for known in fields(PointFields))),
        FrameOptions(
            _optional(frame, "frame", _choice(Frame)),
            _optional(frame, "z_unit", positive),
            field(frame, "swap_xy", bool),
            _optional(frame, "epoch", _number) if "epoch" in frame else None,
            _optional(frame, "xy_unit", positive) if "xy_unit" in frame else None,
            optional(frame, "packed", False),
        ),
        field(record, "crs", str),
        field(record, "name", str),
    )


def _options(record: dict[str, Any], home: str) -> FitOptions:
    side = record.get("geoid_side")
    if side not in GEOID_SIDES.values():
        raise DatumFitError(say("{0!r} is not a side.", side))
    geoid = optional(record, "geoid", "")
    name = PureWindowsPath(geoid).name
    # A job that was sent to a colleague has its geoid beside the project.
    if home and name != geoid and not os.path.isfile(geoid) and os.path.isfile(Path(home, name)):
        geoid = str(Path(home, name))
    return replace(read_options(record), geoid=geoid, geoid_side=side)


def _pairing(record: object) -> Pairing:
    partners = field(record, "partners", dict)
    return Pairing(
        field(record, "by_id", bool),
        {id_: field(partners, id_, str) for id_ in partners},
        tuple(map(_pair, field(record, "own", list))),
        {id_: _edit(edit) for id_, edit in field(record, "edits", dict).items()},
        positive(record, "usual_sigma"),
        read_warnings(record, "notes"),
    )


def _pair(record: Any) -> Pair:
    return Pair(
        field(record, "id", str),
        _triple(record, "source"),
        _triple(record, "target"),
        _number(record, "weight"),
        _optional(record, "source_sigma", _triple),
        _optional(record, "target_sigma", _triple),
        Role(field(record, "role", str)),
        Use(field(record, "use", str)),
        *(_triple(record, k) if record.get(k) else None for k in _CORRELATIONS),
    )


def _edit(record: object) -> Edit:
    return Edit(
        _optional(record, "weight", _number),
        _optional(record, "sigma", positive),
        _optional(record, "role", _choice(Role)),
        _optional(record, "use", _choice(Use)),
    )


def _view(record: dict[str, Any]) -> View:
    unit = field(record, "angle_unit", str)
    if unit not in ANGLE_UNITS:
        raise DatumFitError(say("{0!r} is not an angle unit.", unit))
    return View(
        Convention(field(record, "convention", str)),
        unit,
        _number(record, "horizontal_tolerance"),
        _number(record, "vertical_tolerance"),
        _number(record, "exaggeration"),
        field(record, "on_map", bool),
        Picture(optional(record, "picture", Picture.ALL.value)),
        optional(record, "title", ""),
        optional(record, "author", ""),
        optional(record, "note", ""),
        read_ring(record, "area"),
    )
