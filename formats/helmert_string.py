"""Reading published Helmert parameters from a PROJ string."""

from __future__ import annotations

import re

from ..core.published import published_transform
from ..solver import Convention, DatumFitError, Transform
from ..solver.angles import ARCSECOND
from ..solver.forms import Form
from .numbers import parse_number

_SPATIAL = ("x", "y", "z", "rx", "ry", "rz", "s")
_TERMS = {"helmert": _SPATIAL, "molobadekas": (*_SPATIAL, "px", "py", "pz")}


def parse_helmert(text: str) -> Transform:
    """Read one `+proj=helmert` or `+proj=molobadekas` step as PROJ does."""
    pairs = [term.lstrip("+").partition("=")[::2] for term in re.sub(r"\s*=\s*", "=", text).split()]
    terms = dict(pairs)
    name = terms.pop("proj", "")
    if name not in _TERMS or "step" in terms or len(dict(pairs)) < len(pairs):
        raise DatumFitError(
            "This is not one Helmert step with each term once. Paste a single +proj=helmert or "
            "+proj=molobadekas, and give the CRSs apart."
        )
    exact = terms.pop("exact", None)
    spelled = terms.pop("convention", None)
    convention = None if spelled is None else Convention(spelled.replace("_", "-"))
    planar = name == "helmert" and "theta" in terms
    known = ("x", "y", "s", "theta") if planar else _TERMS[name]
    unknown = [f"+{key}" for key in terms if key not in known]
    if unknown or exact:
        raise DatumFitError(
            f"DatumFit cannot honour {', '.join(unknown) or '+exact=' + str(exact)} in this step. "
            "Give the forward parameters, evaluated at one epoch."
        )

    def values(*keys: str) -> list[float]:
        try:
            return [parse_number(terms.get(key, "0")) for key in keys]
        except DatumFitError as error:
            raise DatumFitError(f"In the PROJ string, {error}") from None

    if planar:  # theta is clockwise arcseconds, and s a plain factor
        turn, scale = (0, 0, values("theta")[0] * ARCSECOND), values("s")[0] if "s" in terms else 1
        return published_transform(
            values("x", "y", "z"), turn, scale, Convention.COORDINATE_FRAME, Form.PLANAR
        )
    return published_transform(
        values("x", "y", "z"),
        [angle * ARCSECOND for angle in values("rx", "ry", "rz")],
        1 + values("s")[0] * 1e-6,
        convention,
        Form.SMALL_ANGLE if exact is None else Form.EXACT,
        values("px", "py", "pz"),
    )
