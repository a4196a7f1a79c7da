"""The parameter file. docs/parameter-file.md describes the format."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..core.chain.chain import Chain
from ..core.chain.conversion import Conversion, read_conversion
from ..core.chain.corrected import Corrected
from ..core.chain.draped import Draped
from ..core.chain.drifting import Drifting
from ..core.chain.fitted import Fitted
from ..core.chain.geoid import Geoid
from ..core.chain.units import Units
from ..core.combined import of_parts
from ..core.crs.epoch import checked_epoch
from ..core.crs.geodetic import to_geocentric
from ..core.crs.side import Frame, Side
from ..core.crs.system import CrsKind, System
from ..core.grid_file import MissingGrid
from ..core.parameters import Parameters, Part
from ..core.promise import Promise
from ..core.records import field, numbers, optional, present, texts
from ..core.stored_warnings import read_warnings, warning_record
from ..solver import DatumFitError, Geometry, Model
from ..solver.geometry.forms import Form
from ..solver.messages import say, sentences
from .atomic import staged
from .control_json import control_lines, options_record, read_control, read_options

VERSION = 3
_LARGEST = 2**30  # bytes
_VERSION_1 = {
    *("form", "scale", "rotation", "translation", "matrix"),
    *("xy_unit", "z_unit", "swap_xy", "conversion"),
}
_VERSION_3 = {"z_down", "geoid_unit", "parts"}
_ENCODE = json.JSONEncoder(allow_nan=False).encode


def parameters_json(parameters: Parameters) -> str:
    """The file's text."""
    return "".join(parameter_pieces(parameters))


def parameter_pieces(parameters: Parameters) -> Iterator[str]:
    """The file's text, a bounded piece at a time."""
    yield from _layout(_record(parameters), "")
    yield "\n"


def _record(parameters: Parameters) -> dict[str, Any]:
    control, residuals, parts = parameters.control, parameters.residuals, parameters.parts
    # A combination that is no single model is in its parts alone.
    link = {} if parts and parameters.link.matrix is None else parameters.link.record()
    record = {
        "format": "datumfit",
        "version": VERSION,
        "model": parameters.model,
        **link,
        "source": _side_record(parameters.source),
        "target": _side_record(parameters.target),
        **({} if parameters.origin is None else {"origin": parameters.origin.tolist()}),
        "sigma0": parameters.sigma0,
        "geometry": parameters.geometry,
        "warnings": list(map(warning_record, parameters.warnings)),
        **({"verdict": parameters.promise.record()} if parameters.promise else {}),
        "precision": parameters.precision,
        "options": parameters.options and options_record(parameters.options),
        "control": None
        if control is None or residuals is None
        else {
            "source_name": control.source_name,
            "target_name": control.target_name,
            "points": control_lines(control, residuals),
        },
    }
    # An older DatumFit opens what it can apply in full, and refuses the rest by its version.
    keys = {
        *(link or ["parts"]),
        *parameters.source.chain.record(),
        *parameters.target.chain.record(),
    }
    correlations = (control.source_correlation, control.target_correlation) if control else ()
    is_old = keys <= _VERSION_1 and all(given is None for given in correlations)
    if parts:
        record["parts"] = {str(number): _part_record(part) for number, part in enumerate(parts, 1)}
    return {**record, "version": 1 if is_old else 3 if keys & _VERSION_3 else 2}


def _part_record(part: Part) -> dict[str, Any]:
    return {
        "inverse": part.inverse,
        "entry": _side_record(part.entry),
        "exit": _side_record(part.exit),
        "parameters": _record(part.parameters),
    }


def write_parameters(path: str | Path, parameters: Parameters) -> None:
    """Write the file, whole or not at all."""
    with staged(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.writelines(parameter_pieces(parameters))


def read_parameters(path: str | Path) -> Parameters:
    """Read a parameter file, and refuse one that is foreign, newer or damaged."""
    try:
        with open(path, "rb") as file:
            start = file.read(4096)
            # Stop before reading a large file of another kind.
            is_json = start.lstrip(b"\xef\xbb\xbf\xfe\xff\0 \t\r\n").startswith(b"{")
            too_large = os.fstat(file.fileno()).st_size > _LARGEST
            record = json.loads(start + file.read()) if is_json and not too_large else None
    except OSError as error:
        raise _foreign(say("Cannot read {0}: {1}.", path, error.strerror)) from None
    except (ValueError, RecursionError) as error:
        raise DatumFitError(
            say(
                "{0} is damaged: it is not valid JSON ({1}). Save the parameters again.",
                path,
                error,
            )
        ) from None
    if too_large:
        raise _foreign(say("{0} is over 1 GB, the limit for a parameter file.", path))
    if not isinstance(record, dict) or record.get("format") != "datumfit":
        raise _foreign(say("{0} is not a DatumFit parameter file.", path))
    version = record.get("version")
    if type(version) is int and version > VERSION:
        raise DatumFitError(
            say(
                "{0} is a version {1} parameter file, and this DatumFit reads up to version {2}. "
                "Update DatumFit.",
                path,
                version,
                VERSION,
            )
        )
    try:
        if type(version) is not int or version < 1:
            raise DatumFitError(say("'version' is {0!r}, which no DatumFit writes.", version))
        return _parameters(record, Path(path).parent)
    except MissingGrid:
        raise
    except (DatumFitError, RecursionError) as error:
        raise DatumFitError(
            sentences(say("{0} is damaged: {1}", path, error), say("Save the parameters again."))
        ) from None


def _foreign(cause: str) -> DatumFitError:
    return DatumFitError(sentences(cause, say("Choose a .json file that DatumFit wrote.")))


def _layout(value: Any, indent: str) -> Iterator[str]:
    """JSON with a line for each key, matrix row and control point.

    An iterator stands for a list, and gives runs of its items' lines.
    """
    inner = f"\n{indent}  "
    if isinstance(value, list) and value and isinstance(value[0], (list, dict)):
        value = iter([map(_ENCODE, value)])
    if isinstance(value, dict) and value:
        for index, (key, item) in enumerate(value.items()):
            yield ("," if index else "{") + f"{inner}{_ENCODE(key)}: "
            yield from _layout(item, inner[1:])
        yield f"\n{indent}}}"
    elif isinstance(value, Iterator):
        for index, lines in enumerate(value):
            yield ("," if index else "[") + inner + f",{inner}".join(lines)
        yield f"\n{indent}]"
    else:
        yield _ENCODE(value)


def _parameters(record: dict[str, Any], folder: Path) -> Parameters:
    control, residuals = (
        read_control(record["control"]) if present(record, "control") else (None, None)
    )
    options = read_options(record["options"]) if present(record, "options") else None
    precision = field(record, "precision", dict) if present(record, "precision") else None
    source, target = (_side(field(record, name, dict), folder) for name in ("source", "target"))
    stored = field(record, "parts", dict) if "parts" in record else {}
    parts = tuple(_part(field(stored, key, dict), folder) for key in stored)
    in_parts = bool(parts) and "matrix" not in record
    return Parameters(
        model=Model(field(record, "model", str)),
        link=of_parts(parts).link if in_parts else _link(record, source, target),
        parts=parts,
        origin=numbers(record, "origin", 3) if "origin" in record else None,
        source=source,
        target=target,
        options=options,
        precision=precision,
        sigma0=float(numbers(record, "sigma0")) if present(record, "sigma0") else None,
        geometry=Geometry(field(record, "geometry", str)) if present(record, "geometry") else None,
        warnings=read_warnings(record, "warnings"),
        control=control,
        left_out=texts(precision, "outliers") if precision and options and options.robust else (),
        residuals=residuals,
        promise=Promise.read(field(record, "verdict", dict)) if "verdict" in record else None,
    )


def _part(record: dict[str, Any], folder: Path) -> Part:
    own = _parameters(field(record, "parameters", dict), folder)
    if own.parts or own.link.drifts:
        raise DatumFitError(say("A part cannot have 'parts' or 'rates'."))
    entry, exit_ = (_side(field(record, name, dict), folder) for name in ("entry", "exit"))
    return Part(own, field(record, "inverse", bool), entry, exit_)


def _link(record: dict[str, Any], source: Side, target: Side) -> Chain:
    model = Fitted.read(record)
    if Model(field(record, "model", str)).is_affine != (record["form"] == Form.AFFINE):
        raise DatumFitError(say("'model' disagrees with 'form'."))
    if "rates" in record:
        if "heights" in record or "correction" in record:
            raise DatumFitError(say("'rates' cannot go with 'heights' or 'correction'."))
        return Chain((Drifting.read(record),))
    if "heights" in record:
        if record["heights"] != "kept" or {source.frame, target.frame} != {Frame.GEOCENTRIC}:
            raise DatumFitError(say("'heights' can only be \"kept\", between geocentric frames."))
        start, end = (to_geocentric(side.system) for side in (source, target))
        model = Draped(model.transform, start=start, end=end)
    return Chain((model, Corrected.read(record)) if "correction" in record else (model,))


def _side_record(side: Side) -> dict[str, Any]:
    return {
        "crs": side.system.wkt,
        "crs_name": side.system.name,
        "kind": side.kind,
        "frame": side.frame,
        "ellipsoid": side.ellipsoid,
        **Conversion(()).record(),
        **side.chain.record(),
        **({"projection": side.projection} if side.projection else {}),
        **({} if side.epoch is None else {"epoch": side.epoch}),
        **({"unit_stated": True} if side.unit_stated else {}),
    }


def _side(record: dict[str, Any], folder: Path) -> Side:
    conversion = read_conversion(record)
    ellipsoid = None
    if present(record, "ellipsoid"):
        major, minor = numbers(record, "ellipsoid", 2).tolist()
        if not major >= minor > 0:
            raise DatumFitError(say("'ellipsoid' is not a major and a minor semi-axis."))
        ellipsoid = (major, minor)
    kind, frame = CrsKind(field(record, "kind", str)), Frame(field(record, "frame", str))
    as_stored = frame is Frame.CARTESIAN or (frame, kind) == (Frame.GEOCENTRIC, CrsKind.GEOCENTRIC)
    if bool(conversion) == as_stored or (as_stored and kind is CrsKind.GEOGRAPHIC):
        raise DatumFitError(say("'conversion' disagrees with 'kind' and 'frame'."))
    system = System(field(record, "crs", str), field(record, "crs_name", str))
    geoid = Geoid.read(record, kind is CrsKind.GEOCENTRIC, folder) if "geoid" in record else None
    projection = field(record, "projection", str) if "projection" in record else ""
    epoch = checked_epoch(numbers(record, "epoch")) if "epoch" in record else None
    units, stated = Units.read(record), optional(record, "unit_stated", False)
    return Side(system, kind, frame, units, conversion, ellipsoid, geoid, projection, epoch, stated)
