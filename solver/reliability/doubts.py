"""The warnings that a solved but doubtful fit carries."""

from __future__ import annotations

from ..errors import FitWarning, name_some
from ..messages import Length, joined, say, sentences

_HUNDRED = Length(100, ".0f")

REFLECTION = FitWarning(
    "reflection",
    say(
        "The classic Procrustes method returned a reflection, not a rotation: it mirrors whatever "
        "it moves, and its angles mean nothing. Use the orthonormal method."
    ),
)


def collinear(determined: tuple[str, ...], free: list[str]) -> FitWarning:
    """The control is a line."""
    return FitWarning(
        "collinear",
        say(
            "The control lies on a line, within its noise, so the roll about that line was "
            "assumed (the one that keeps Z closest to Z). The data determine {0}positions along "
            "the line; they do not determine {1} (angles in the coordinate frame convention). "
            "Anything off the line may be misplaced by up to twice its distance from it. Add a "
            "control point well off the line.",
            joined("", (name + ", " for name in determined)),
            joined(", ", free),
        ),
    )


def weak_geometry(length: float, width: float, roll_error: float) -> FitWarning:
    """The control is a corridor. The extents are RMS metres; `roll_error` is in radians."""
    return FitWarning(
        "weak-geometry",
        say(
            "The control is a corridor: its RMS spread is {0} along it and {1} across. Small "
            "residuals can hide a wrong tilt: expect an error of about {2} (one sigma) for each "
            "{3} from the axis. Add control further to the side.",
            Length(length, ".4g"),
            Length(width, ".3g"),
            Length(100 * roll_error, ".2g"),
            _HUNDRED,
        ),
    )


def mirrored(evidence: str) -> FitWarning:
    """One side seems to have the other's handedness reversed."""
    return FitWarning(
        "mirrored",
        say(
            "One side looks mirrored: {0}. Most often easting and northing are in the wrong order "
            "on one side: use the option that swaps X and Y on that side.",
            evidence,
        ),
    )


def feet(side: str) -> FitWarning:
    """This side, "source" or "target", seems to be in feet."""
    return _unit_scale(
        say("The two sides differ in size by a foot to a metre, so the source seems to be in feet.")
        if side == "source"
        else say(
            "The two sides differ in size by a foot to a metre, so the target seems to be in feet."
        )
    )


def z_in_feet(side: str) -> FitWarning:
    """This side's Z alone seems to be in feet."""
    finding = (
        say(
            "The source's Z seems to be in feet and the rest in metres: read so, it fits far "
            "better."
        )
        if side == "source"
        else say(
            "The target's Z seems to be in feet and the rest in metres: read so, it fits far "
            "better."
        )
    )
    return _unit_scale(finding, side=side, z_in_feet=True)


def z_in_metres(side: str) -> FitWarning:
    """This side's Z seems to have been taken for feet."""
    finding = (
        say(
            "The source's Z seems to be in metres and was read as feet: corrected, it fits far "
            "better."
        )
        if side == "source"
        else say(
            "The target's Z seems to be in metres and was read as feet: corrected, it fits far "
            "better."
        )
    )
    return _unit_scale(finding, side=side, z_in_feet=False)


def _unit_scale(finding: str, **details: object) -> FitWarning:
    message = sentences(finding, say("Check that side's CRS and Z unit."))
    return FitWarning("unit-scale", message, details=details)


def outliers(ids: list[str], left_out: bool) -> FitWarning:
    """Points that fail the outlier test."""
    listed = name_some(ids)
    message = (
        say("These points do not fit the rest, and were left out: {0}. Check them.", listed)
        if left_out
        else say(
            "These points do not fit the rest, and are still in the fit: {0}. Correct them, "
            "switch them off or fit robustly.",
            listed,
        )
    )
    return FitWarning("outlier", message, tuple(ids))


def swapped_ids(first: str, second: str) -> FitWarning:
    """Two points land on each other."""
    message = say(
        "{0} and {1} each land where the other should. Exchange their ids on one side.",
        first,
        second,
    )
    return FitWarning("swapped-ids", message, (first, second))


def mistyped(id_: str, places: list[str]) -> FitWarning:
    """An outlier is off along one axis alone."""
    message = say(
        "Point {0} is off along one axis alone: {1}. Check it for a typing slip.",
        id_,
        joined(say(", or "), places),
    )
    return FitWarning("mistyped", message, (id_,))


def undetermined(names: list[str], no_heights: bool) -> FitWarning:
    """The control leaves part of the model free."""
    parts = [
        say("The control does not determine {0}; values were assumed.", joined(", ", names))
    ] * bool(names)
    parts += [
        say("No height takes part, so transformed heights are not to be trusted.")
    ] * no_heights
    remedy = say("Add control with heights, spread over the area, or choose a simpler model.")
    return FitWarning("undetermined", sentences(*parts, remedy))


def global_test(sigma0: float) -> FitWarning:
    """The residuals are larger than the standard deviations allow."""
    return FitWarning(
        "global-test",
        say(
            "The residuals are {0:.2f} times what the standard deviations allow. Look for "
            "blunders, try another model, or check the standard deviations.",
            sigma0,
        ),
    )


NO_REDUNDANCY = FitWarning(
    "no-redundancy",
    say("There are just enough points for the model, so a blunder cannot show. Add control."),
)

UNSETTLED = FitWarning(
    "unsettled",
    say(
        "The adjustment did not settle, so this is the closed form with one weight a point, and "
        "its precision is rough. The control is far from fitting the model or hardly determines "
        "it: look for blunders, or choose a simpler model."
    ),
)


def poor_fit(finding: str, suspects: str) -> FitWarning:
    """The fit is plainly bad, and no point can be blamed."""
    return FitWarning(
        "poor-fit",
        say(
            "The fit is poor: {0}. Check {1}. With more control, a wrong point can be named.",
            finding,
            suspects,
        ),
    )


def distortion(gains: list[str]) -> FitWarning:
    """Neighbouring residuals are alike."""
    return FitWarning(
        "distortion",
        say(
            "Neighbouring points miss alike, so what is left is distortion and not noise. "
            "Correcting it by collocation would bring the cross-validated error {0}.",
            joined(say(" and "), gains),
        ),
    )


def folded(triangles: list[list[str]]) -> FitWarning:
    """Triangles that the correction turns over."""
    return FitWarning(
        "folded",
        say(
            "The correction folds these triangles, or nearly so, and has no inverse there: {0}. "
            "Their corners lie close together and disagree: check them, switch one off, or choose "
            "collocation.",
            name_some([joined("-", corners) for corners in triangles], 8),
        ),
        tuple(dict.fromkeys(id_ for corners in triangles for id_ in corners)),
    )


def thin(thickness: float, error: float, in_plan: bool) -> FitWarning:
    """An affine model's control is nearly flat. `error` is that of the scale across it."""
    across, off = Length(thickness, ".3g"), Length(100 * error, ".2g")
    message = (
        say(
            "The control is nearly a line: its RMS spread across is {0}. An affine model then "
            "holds only near that line. Expect an error of about {1} (one sigma) for each {2} "
            "from it. Add control further out, or choose a similarity.",
            across,
            off,
            _HUNDRED,
        )
        if in_plan
        else say(
            "The control is nearly a plane: its RMS spread across is {0}. An affine model then "
            "holds only near that plane. Expect an error of about {1} (one sigma) for each {2} "
            "from it. Add control further out, or choose a similarity.",
            across,
            off,
            _HUNDRED,
        )
    )
    return FitWarning("weak-geometry", message)


def uncorrected(fewest: int) -> FitWarning:
    """Collocation was asked for on too few points."""
    return FitWarning(
        "uncorrected",
        say(
            "Collocation needs {0} separate control points to tell distortion from noise, so "
            "nothing was corrected. Add control, or choose triangles.",
            fewest,
        ),
    )
