"""What one click can do about a warning."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from ..algorithms.base import tr
from ..core.crs.frames import Z_UNITS
from ..core.crs.side import Frame
from ..solver import FitWarning, Method, Model, Role
from .setup.choices import Setup
from .setup.outcome import Outcome

_Z_UNIT = re.compile(r"The (source|target)'s Z seems to be in (feet|metres)")


def remedies(warning: FitWarning, setup: Setup, outcome: Outcome) -> dict[str, Setup]:
    """Each remedy's button text, and the set-up that it leads to."""
    if outcome.solution is None or outcome.control is None:
        return {}
    parameters, control = outcome.solution.parameters, outcome.control

    def reframed(name: str, **values: Any) -> Setup:
        return setup.changed(name, frame=replace(setup.side(name).frame, **values))

    if warning.code == "mirrored":
        # Either swap fits; only the user knows which side has its northing first.
        return {
            text: reframed(name, swap_xy=not setup.side(name).frame.swap_xy)
            for name, text in (("source", tr("Swap in Source")), ("target", tr("Swap in Target")))
        }
    if warning.code == "outlier" and not setup.options.robust:
        pairing = setup.pairing.edited(warning.ids, role=Role.OFF)
        return {tr("Switch Off"): replace(setup, pairing=pairing)}
    theirs = dict(zip(control.ids, control.target_ids))
    if warning.code == "swapped-ids" and set(warning.ids) <= set(theirs):
        crossed = dict(zip(warning.ids, (theirs[id_] for id_ in warning.ids[::-1])))
        partners = {**setup.pairing.partners, **crossed}
        return {tr("Exchange Them"): setup.changed("pairing", partners=partners)}
    found = _Z_UNIT.match(warning.message)
    if warning.code == "unit-scale" and found:
        return {
            tr("Read Z in {}").format(tr(unit)): reframed(found[1], z_unit=metres)
            for unit, metres in Z_UNITS.items()
            if found[2] in unit
        }
    if warning.code == "reflection":
        return {tr("Use Orthonormal"): setup.changed("options", method=Method.ORTHONORMAL)}
    has_up = all(
        side.frame is not Frame.GEOCENTRIC for side in (parameters.source, parameters.target)
    ) or (parameters.source.ellipsoid and parameters.target.ellipsoid)
    if warning.code in ("collinear", "weak-geometry") and parameters.model.tilts and has_up:
        model = Model.LEVELLED if parameters.model.has_scale else Model.LEVELLED_RIGID
        return {tr("Both Sides Are Level"): setup.changed("options", model=model)}
    return {}
