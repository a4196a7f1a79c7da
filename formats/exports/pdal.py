"""A PDAL pipeline, for clouds that outgrow a desktop."""

from __future__ import annotations

import json
import math
from typing import Any

from ...core.chain.text import join
from ...core.crs.side import Side
from ...core.crs.system import CrsKind
from ...core.proj import proj
from ...solver import FitWarning
from ...solver.messages import say
from .draft import Draft
from .trial import Trial

# writers.las would round to 0.01, of a degree too, and when it streams it cannot choose a scale.
_STEP, _ANGLE_STEP = 0.001, 1e-8  # metres and degrees


def pdal_pipeline(trial: Trial) -> Draft:
    """For `pdal pipeline`. filters.projpipeline gets X, Y and Z as stored, and heeds no CRS."""
    target, operation = trial.parameters.target, join(trial.steps)
    moving = {"type": "filters.projpipeline", "coord_op": operation}
    writer = _writer(target)
    if target.system.wkt:
        moving["out_srs"] = target.label.shortest
    reader = {"type": "readers.las", "filename": "input.laz", "use_eb_vlr": True}
    if not target.system.wkt:  # or the input's CRS would be written to the output
        reader["nosrs"] = True
    text = json.dumps({"pipeline": [reader, moving, writer]}, indent=2)
    moved = proj().run(operation, trial.source)
    in_degrees = target.kind is CrsKind.GEOGRAPHIC
    reach = "21°" if in_degrees else say("{0:,.0f} units", 2e9 * writer["scale_x"])
    note = say(
        "PDAL does not check the cloud's CRS or units, and drops points that PROJ cannot move: "
        "compare the counts. It rounds to {0:g} in X and Y and {1:g} in Z, so a cloud can reach "
        "{2} from its first point.",
        writer["scale_x"],
        writer["scale_z"],
        reach,
    )
    return Draft(text, trial.gap(moved), (FitWarning("lossy-format", note),))


def _step(unit: float) -> float:
    """The largest power of ten, in this unit, that is no longer than `_STEP`."""
    return 10.0 ** math.floor(math.log10(_STEP / abs(unit)) + 1e-9)


def _writer(target: Side) -> dict[str, Any]:
    """Records are not forwarded, as a COPC file's index would be among them."""
    step = _ANGLE_STEP if target.kind is CrsKind.GEOGRAPHIC else _step(target.plan_unit)
    writer = {"type": "writers.las", "filename": "output.laz", "forward": "header"}
    scales = {"scale_x": step, "scale_y": step, "scale_z": _step(target.units.z_unit)}
    offsets = {f"offset_{axis}": "auto" for axis in "xyz"}
    settings: dict[str, Any] = {**writer, "extra_dims": "all", **scales, **offsets}
    if target.system.wkt and not target.label.code:  # GeoTIFF keys may not hold it, nor WKT1
        settings["minor_version"] = 4
        if not proj().spell(target.label.wkt, "wkt1"):
            settings["enhanced_srs_vlrs"] = True
    return settings
