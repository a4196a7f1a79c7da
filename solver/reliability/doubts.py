"""The warnings that a solved but doubtful fit carries."""

from __future__ import annotations

from ..errors import FitWarning, name_some

REFLECTION = FitWarning(
    "reflection",
    "The classic Procrustes method returned a reflection, not a rotation: it mirrors whatever it "
    "moves, and its angles mean nothing. Use the orthonormal method.",
)


def collinear(determined: tuple[str, ...], free: list[str]) -> FitWarning:
    """The control is a line."""
    return FitWarning(
        "collinear",
        "The control lies on a line, within its noise, so the roll about that line was assumed "
        "(the one that keeps Z closest to Z). The data determine "
        f"{''.join(name + ', ' for name in determined)}"
        f"positions along the line; they do not determine {', '.join(free)} (angles in the "
        "coordinate frame convention). Anything off the line may be misplaced by up to twice its "
        "distance from it. Add a control point well off the line.",
    )


def weak_geometry(length: float, width: float, roll_error: float) -> FitWarning:
    """The control is a corridor. The extents are RMS metres; `roll_error` is in radians."""
    return FitWarning(
        "weak-geometry",
        f"The control is a corridor: its RMS spread is {length:.4g} m along it and {width:.3g} m "
        "across. Small residuals can hide a wrong tilt: expect an error of about "
        f"{100 * roll_error:.2g} m (one sigma) for each 100 m from the axis. Add control further "
        "to the side.",
    )


def mirrored(evidence: str) -> FitWarning:
    """One side seems to have the other's handedness reversed."""
    return FitWarning(
        "mirrored",
        f"One side looks mirrored: {evidence}. Most often easting and northing are in the wrong "
        "order on one side: use the option that swaps X and Y on that side.",
    )


def feet(finding: str) -> FitWarning:
    """One side seems to have another unit."""
    return FitWarning("unit-scale", f"{finding} Check that side's CRS and Z unit.")


def outliers(ids: list[str], left_out: bool) -> FitWarning:
    """Points that fail the outlier test."""
    outcome = "were left out" if left_out else "are still in the fit"
    remedy = "Check them" if left_out else "Correct them, switch them off or fit robustly"
    message = f"These points do not fit the rest, and {outcome}: {name_some(ids)}. {remedy}."
    return FitWarning("outlier", message, tuple(ids))


def swapped_ids(first: str, second: str) -> FitWarning:
    """Two points land on each other."""
    message = (
        f"{first} and {second} each land where the other should. Exchange their ids on one side."
    )
    return FitWarning("swapped-ids", message, (first, second))


def mistyped(id_: str, places: list[str]) -> FitWarning:
    """An outlier is off along one axis alone."""
    message = (
        f"Point {id_} is off along one axis alone: {', or '.join(places)}. Check it for a "
        "typing slip."
    )
    return FitWarning("mistyped", message, (id_,))


def undetermined(names: list[str], no_heights: bool) -> FitWarning:
    """The control leaves part of the model free."""
    parts = [f"The control does not determine {', '.join(names)}; values were assumed."] * bool(
        names
    )
    parts += ["No height takes part, so transformed heights are not to be trusted."] * no_heights
    return FitWarning(
        "undetermined",
        " ".join(
            [*parts, "Add control with heights, spread over the area, or choose a simpler model."]
        ),
    )


def global_test(sigma0: float) -> FitWarning:
    """The residuals are larger than the standard deviations allow."""
    return FitWarning(
        "global-test",
        f"The residuals are {sigma0:.2f} times what the standard deviations allow. Look for "
        "blunders, try another model, or check the standard deviations.",
    )


NO_REDUNDANCY = FitWarning(
    "no-redundancy",
    "There are just enough points for the model, so a blunder cannot show. Add control.",
)

UNSETTLED = FitWarning(
    "unsettled",
    "The adjustment did not settle, so this is the closed form with one weight a point, and its "
    "precision is rough. The control is far from fitting the model or hardly determines it: look "
    "for blunders, or choose a simpler model.",
)


def poor_fit(finding: str, suspects: str) -> FitWarning:
    """The fit is plainly bad, and no point can be blamed."""
    return FitWarning(
        "poor-fit",
        f"The fit is poor: {finding}. Check {suspects}. With more control, a wrong point can be "
        "named.",
    )


def distortion(gains: list[str]) -> FitWarning:
    """Neighbouring residuals are alike."""
    return FitWarning(
        "distortion",
        "Neighbouring points miss alike, so what is left is distortion and not noise. Correcting "
        f"it by collocation would bring the cross-validated error {' and '.join(gains)}.",
    )


def folded(triangles: list[list[str]]) -> FitWarning:
    """Triangles that the correction turns over."""
    return FitWarning(
        "folded",
        "The correction folds these triangles, or nearly so, and has no inverse there: "
        f"{name_some(['-'.join(corners) for corners in triangles], 8)}. Their corners lie close "
        "together and disagree: check them, switch one off, or choose collocation.",
        tuple(dict.fromkeys(id_ for corners in triangles for id_ in corners)),
    )


def thin(thickness: float, error: float, in_plan: bool) -> FitWarning:
    """An affine model's control is nearly flat. `error` is that of the scale across it."""
    shape = "line" if in_plan else "plane"
    return FitWarning(
        "weak-geometry",
        f"The control is nearly a {shape}: its RMS spread across is {thickness:.3g} m. An affine "
        f"model then holds only near that {shape}: expect an error of about {100 * error:.2g} m "
        "(one sigma) for each 100 m from it. Add control further out, or choose a similarity.",
    )


def uncorrected(fewest: int) -> FitWarning:
    """Collocation was asked for on too few points."""
    return FitWarning(
        "uncorrected",
        f"Collocation needs {fewest} separate control points to tell distortion from noise, so "
        "nothing was corrected. Add control, or choose triangles.",
    )
