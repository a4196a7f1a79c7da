"""The drawing's unit. Headers often keep a template's, so they prove little."""

from __future__ import annotations

import math

import numpy as np

from ...core.crs.account import Account, Witness
from ...core.crs.lengths import FOOT, US_FOOT
from ...core.crs.side import Side
from ...solver.arrays import Floats
from ...solver.choices import Choice
from ...solver.messages import say
from .dimensions import SAME_SIZE
from .dxf import R12, Drawing


class UnitRule(Choice):
    """What holds where the header's unit is not the control's. Entries are only ever appended."""

    AUTOMATIC = "automatic"
    HEADER = say("as its header says")
    CONTROL = say("as the control")


# The metres in each value of $INSUNITS.
_UNITS = {
    **{1: 0.0254, 2: FOOT, 3: 1609.344, 4: 0.001, 5: 0.01, 6: 1.0, 7: 1000.0},
    **{10: 0.9144, 14: 0.1, 21: US_FOOT},
}


def drawing_account(drawing: Drawing, middle: Floats, rule: UnitRule) -> Account:
    """What the header and the user say of a drawing that lies around the point `middle`."""
    return Account(
        drawing.name,
        xy_unit=None if rule is UnitRule.CONTROL else _stated(drawing),
        units_by=Witness.USER if rule is UnitRule.HEADER else Witness.TEMPLATE,
        sample=np.array([[*middle[:2], middle[2] or np.nan]]),  # its zeros have their own rules
    )


def write_units(drawing: Drawing, target: Side, scale: float) -> None:
    """State the new unit, and keep the sizes that the header gives. Lengths grew by `scale`."""
    document, header, stated = drawing.document, drawing.document.header, _stated(drawing)
    resized = not _alike(scale, 1)
    if target.system.wkt or target.plan_unit != 1:
        header["$INSUNITS"] = _code(target.plan_unit, 1e-7)
    elif stated is not None and resized:
        header["$INSUNITS"] = _code(stated / scale, SAME_SIZE)
    if resized:
        header["$LTSCALE"] = header.get("$LTSCALE", 1.0) * scale
        for name in ("$TEXTSIZE", "$PDSIZE"):
            if header.get(name, 0) > 0:  # a negative size is a share of the screen
                header[name] *= scale
        for sheet in (layout for layout in document.layouts if not layout.is_modelspace):
            for entity in (e for e in sheet if e.dxf.is_supported("ltscale")):
                entity.dxf.ltscale /= scale


def _stated(drawing: Drawing) -> float | None:
    document = drawing.document
    return _UNITS.get(document.header.get("$INSUNITS")) if document.dxfversion > R12 else None


def _code(metres: float, tolerance: float) -> int:
    """0, for no unit, where DXF has no such unit."""
    fitting = (c for c, u in _UNITS.items() if math.isclose(u, metres, rel_tol=tolerance))
    return next(fitting, 0)


def _alike(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=SAME_SIZE)
