"""A fit's warnings, gathered by what causes them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..solver import FitWarning
from ..solver.messages import sentences
from ..solver.reliability.doubts import outliers

# A side that is read wrongly brings these about, so they say nothing until it is read rightly.
_SYMPTOMS = ("outlier", "mistyped", "swapped-ids", "poor-fit", "distortion", "affine")
# Each of these makes the residuals larger than their standard deviations.
_ENLARGING = (*_SYMPTOMS, "unit-scale", "height-datum", "curvature")
_MOST_SLIPS = 2  # that are spelled out


@dataclass(eq=False)
class Cause:
    """The warning to act on, what to say of it, and the other warnings that it `explains`."""

    warning: FitWarning
    text: str
    explains: list[FitWarning] = field(default_factory=list)

    @property
    def codes(self) -> set[str]:
        """Those of all its warnings."""
        return {warning.code for warning in (self.warning, *self.explains)}


def causes(warnings: Sequence[FitWarning], robust: bool) -> list[Cause]:
    """Every warning is a cause or is explained by one. A `robust` fit has left its outliers out."""
    found = [Cause(warning, warning.message) for warning in warnings]

    def coded(*codes: str) -> list[Cause]:
        return [cause for cause in found if cause.warning.code in codes]

    def fold(symptoms: Sequence[Cause], cause: Cause) -> None:
        for symptom in symptoms:
            found.remove(symptom)
            cause.explains += [symptom.warning, *symptom.explains]

    if misread := next((cause for cause in found if _is_misread(cause.warning)), None):
        fold(coded(*_SYMPTOMS, "global-test"), misread)
    for blunder in coded("outlier"):
        swaps, slips = coded("swapped-ids"), coded("mistyped")
        exchanged = {id_ for swap in swaps for id_ in swap.warning.ids}
        rest = [id_ for id_ in blunder.warning.ids if id_ not in exchanged]
        if swaps and not rest:
            fold([blunder], swaps[0])
            continue
        if swaps:
            blunder.warning = outliers(rest, robust)
        told = slips[:_MOST_SLIPS]
        tells_all = bool(told) and len(told) == len(rest) and not robust
        lead = "" if tells_all else blunder.warning.message
        blunder.text = sentences(lead, *(slip.text for slip in told))
        fold(slips, blunder)
    in_fit = (c for c in coded(*_ENLARGING) if not (robust and "outlier" in c.codes))
    if enlarging := next(in_fit, None):
        fold(coded("global-test"), enlarging)
    return found


def _is_misread(warning: FitWarning) -> bool:
    return warning.code in ("mirrored", "packed-degrees") or "z_in_feet" in warning.details
