"""What one click can do about a warning, or with a piece of advice."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..core.crs.frames import Z_UNITS
from ..core.crs.lengths import FOOT, US_FOOT
from ..core.crs.side import Frame
from ..core.fitting.advice import Advice, Change
from ..core.fitting.curvature import curved
from ..core.fitting.units import UnitHint, unit_hints
from ..i18n import tr
from ..solver import FitWarning, Method, Model, Role
from ..solver.choices import Distortion
from .setup.choices import Setup
from .setup.outcome import Outcome

_ANSWERED = {
    Change.LEAVE_OUT: "outlier",
    Change.GEOID: "height-datum",
    Change.CORRECTION: "distortion",
}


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
    if warning.code == "unit-scale" and "z_in_feet" in warning.details:
        likely = (FOOT, US_FOOT) if warning.details["z_in_feet"] else (1.0,)
        return {
            tr("Read Z in {0}", tr(unit)): reframed(warning.details["side"], z_unit=metres)
            for unit, metres in Z_UNITS.items()
            if metres in likely
        }
    if warning.code == "unit-scale":
        return unit_remedies(unit_hints(outcome.solution), setup)
    if warning.code == "packed-degrees":
        return {tr("Read as DD.MMSS"): reframed(warning.details["side"], packed=True)}
    if warning.code == "curvature":
        return {tr("Use Site Calibration"): replace(setup, options=curved(setup.options))}
    if warning.code == "reflection":
        return {tr("Use Orthonormal"): setup.changed("options", method=Method.ORTHONORMAL)}
    if warning.code in ("distortion", "folded"):
        text = tr("Use Collocation") if warning.code == "folded" else tr("Correct It")
        return {text: setup.changed("options", distortion=Distortion.COLLOCATION)}
    if warning.code == "affine":
        model = warning.details.get("model", Model.AFFINE)
        return {tr("Use Affine"): setup.changed("options", model=model, scale=None)}
    if warning.code == "height-datum" and setup.options.geoid:
        return {tr("Remove the Geoid"): setup.changed("options", geoid="", geoid_side=None)}
    has_up = all(
        side.frame is not Frame.GEOCENTRIC for side in (parameters.source, parameters.target)
    ) or (parameters.source.ellipsoid and parameters.target.ellipsoid)
    can_level = has_up and parameters.model.tilts and not parameters.model.is_affine
    if warning.code in ("collinear", "weak-geometry") and can_level:
        model = Model.LEVELLED if parameters.model.has_scale else Model.LEVELLED_RIGID
        return {tr("Both Sides Are Level"): setup.changed("options", model=model)}
    return {}


def unit_remedies(hints: Sequence[UnitHint], setup: Setup) -> dict[str, Setup]:
    """For each hint, the button's text and the set-up with that unit."""
    return {
        tr("Read in {0}", tr(hint.unit.name)): setup.changed(
            hint.side, frame=replace(setup.side(hint.side).frame, xy_unit=hint.unit.metres)
        )
        for hint in hints
    }


def advised(advice: Advice, setup: Setup) -> Setup:
    """The set-up that follows the advice."""
    options = advice.options
    if advice.change is not Change.MODEL:  # so a recommended model is weighed again
        own = setup.options
        options = replace(options, model=own.model, height_model=own.height_model)
    return replace(setup, options=options, pairing=setup.pairing.edited(advice.off, role=Role.OFF))


def answered(advice: Advice) -> str:
    """The code of the warning that the advice is a remedy for, whether or not the fit has it."""
    model = advice.options.model
    if advice.change is not Change.MODEL:
        return _ANSWERED[advice.change]
    if model is Model.SITE_CALIBRATION:
        return "curvature"
    return "affine" if isinstance(model, Model) and model.is_affine else "poor-fit"


def advice_button(advice: Advice) -> str:
    """The text of the button that follows the advice, which is that of the same remedy."""
    return {
        "outlier": tr("Switch Off"),
        "height-datum": tr("Use This Geoid"),
        "distortion": tr("Correct It"),
        "curvature": tr("Use Site Calibration"),
        "affine": tr("Use Affine"),
        "poor-fit": tr("Use This Model"),
    }[answered(advice)]
