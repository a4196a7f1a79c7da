"""The parameter file. docs/parameter-file.md describes the format."""

from __future__ import annotations

import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ..solver import DatumFitError, Geometry, HeightModel, Method, Model, Transform
from .atomic import write_text
from .control import FitOptions
from .control_json import control_record, read_control, read_warnings
from .json_fields import field, numbers, positive, present, texts
from .parameters import Parameters
from .side import CrsKind, Frame, Side

VERSION = 1

# A side's conversion is arithmetic alone: it is one step, and names no file or grid.
_TERM = re.compile(r"\+(?!step$|init|file|model|\w*grids)\w+(=(?!pipeline$)[-+.,\w]+)?", re.ASCII)


def parameters_json(parameters: Parameters) -> str:
    """The file's text."""
    transform = parameters.transform
    record = {
        "format": "datumfit",
        "version": VERSION,
        "model": parameters.model,
        "form": _form(parameters),
        "scale": float(transform.scale),
        "rotation": transform.rotation.tolist(),
        "translation": transform.translation.tolist(),
        "matrix": transform.matrix.tolist(),
        "source": asdict(parameters.source),
        "target": asdict(parameters.target),
        "sigma0": parameters.sigma0,
        "geometry": parameters.geometry,
        "warnings": [asdict(warning) for warning in parameters.warnings],
        "precision": parameters.precision,
        "options": parameters.options and asdict(parameters.options),
        "control": parameters.control and control_record(parameters.control, parameters.residuals),
    }
    return _layout(record, "") + "\n"


def write_parameters(path: str | Path, parameters: Parameters) -> None:
    """Write the file, whole or not at all."""
    write_text(path, parameters_json(parameters))


def read_parameters(path: str | Path) -> Parameters:
    """Read a parameter file, and refuse one that is foreign, newer or damaged."""
    remedy = "Choose a .json file that DatumFit wrote."
    try:
        with open(path, "rb") as file:
            start = file.read(4096)
            # Stop before reading a large file of another kind.
            is_json = start.lstrip(b"\xef\xbb\xbf\xfe\xff\0 \t\r\n").startswith(b"{")
            record = json.loads(start + file.read()) if is_json else None
    except OSError as error:
        raise DatumFitError(f"Cannot read {path}: {error.strerror}. {remedy}") from None
    except (ValueError, RecursionError) as error:
        raise DatumFitError(
            f"{path} is damaged: it is not valid JSON ({error}). Save the parameters again."
        ) from None
    if not isinstance(record, dict) or record.get("format") != "datumfit":
        raise DatumFitError(f"{path} is not a DatumFit parameter file. {remedy}")
    version = record.get("version")
    if type(version) is int and version > VERSION:
        raise DatumFitError(
            f"{path} is a version {version} parameter file, and this DatumFit reads up to "
            f"version {VERSION}. Update DatumFit."
        )
    try:
        if type(version) is not int or version < 1:
            raise DatumFitError(f"'version' is {version!r}, which no DatumFit writes.")
        return _parameters(record)
    except DatumFitError as error:
        raise DatumFitError(f"{path} is damaged: {error} Save the parameters again.") from None


def _form(parameters: Parameters) -> str:
    if parameters.transform.affine is None:
        return "similarity"
    return "small-angle" if parameters.small_angle else "affine"


def _layout(value: Any, indent: str) -> str:
    """JSON with a line for each key, matrix row and control point."""
    inner = indent + "  "
    if isinstance(value, dict):
        lines = [f"{inner}{_ENCODE(key)}: {_layout(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], (list, dict)):
        return "[\n" + ",\n".join(inner + _ENCODE(item) for item in value) + f"\n{indent}]"
    return _ENCODE(value)


_ENCODE = json.JSONEncoder(allow_nan=False).encode


def _parameters(record: dict[str, Any]) -> Parameters:
    model = Model(field(record, "model", str))
    control, residuals = None, None
    if present(record, "control"):
        control, residuals = read_control(record["control"])
    return Parameters(
        model=model,
        transform=_transform(record, model),
        source=_side(field(record, "source", dict)),
        target=_side(field(record, "target", dict)),
        sigma0=float(numbers(record, "sigma0")) if present(record, "sigma0") else None,
        geometry=Geometry(record["geometry"]) if present(record, "geometry") else None,
        warnings=read_warnings(record),
        control=control,
        options=_options(record["options"]) if present(record, "options") else None,
        residuals=residuals,
        small_angle=record["form"] == "small-angle",
        precision=field(record, "precision", dict) if present(record, "precision") else None,
    )


def _transform(record: dict[str, Any], model: Model) -> Transform:
    """The file says the same thing twice, so an edit to one of the two is caught here."""
    form = field(record, "form", str)
    scale = positive(record, "scale")
    rotation = numbers(record, "rotation", 3, 3)
    matrix = numbers(record, "matrix", 4, 4)
    if form not in ("similarity", "affine", "small-angle"):
        raise DatumFitError(f"'form' is {form!r}, which this DatumFit does not know.")
    if np.abs(rotation).max() > 2 or np.abs(rotation.T @ rotation - np.eye(3)).max() > 1e-12:
        raise DatumFitError("'rotation' is not orthonormal.")
    affine = None if form == "similarity" else matrix[:3, :3].copy()
    transform = Transform(scale, rotation, numbers(record, "translation", 3), affine)
    difference = np.abs(matrix[:3, :3] / scale - rotation)
    allowed = 1e-13
    if affine is not None and model.needs_z_up:
        difference = difference[:2]
    elif affine is not None:
        allowed += float(np.sum((rotation - np.eye(3)) ** 2))  # the small-angle form's own error
    if (
        difference.max() > allowed
        or np.abs(matrix[:, 3] - transform.matrix[:, 3]).max() > 1e-7
        or matrix[3, :3].any()
        or np.linalg.det(matrix) == 0
    ):
        raise DatumFitError("'matrix' disagrees with 'scale', 'rotation' and 'translation'.")
    return transform


def _side(record: dict[str, Any]) -> Side:
    conversion = texts(record, "conversion")
    for step in conversion:
        if "+proj=" not in step or not all(map(_TERM.fullmatch, step.split(" "))):
            raise DatumFitError(f"{step!r} in 'conversion' is not a plain PROJ step.")
    ellipsoid = None
    if present(record, "ellipsoid"):
        major, minor = numbers(record, "ellipsoid", 2).tolist()
        if not major >= minor > 0:
            raise DatumFitError("'ellipsoid' is not a major and a minor semi-axis.")
        ellipsoid = (major, minor)
    return Side(
        crs=field(record, "crs", str),
        crs_name=field(record, "crs_name", str),
        kind=CrsKind(field(record, "kind", str)),
        frame=Frame(field(record, "frame", str)),
        xy_unit=positive(record, "xy_unit"),
        z_unit=positive(record, "z_unit"),
        swap_xy=field(record, "swap_xy", bool),
        conversion=conversion,
        ellipsoid=ellipsoid,
    )


def _options(record: dict[str, Any]) -> FitOptions:
    return FitOptions(
        model=Model(record["model"]) if present(record, "model") else None,
        method=Method(field(record, "method", str)),
        scale=positive(record, "scale") if present(record, "scale") else None,
        robust=field(record, "robust", bool),
        height_model=HeightModel(field(record, "height_model", str)),
    )
