"""Reading published Helmert parameters from a PROJ string."""

from __future__ import annotations

import re

import numpy as np

from ..core.chain.drifting import TERMS, Drifting, with_rates
from ..core.chain.fitted import Fitted
from ..core.published import published_transform
from ..solver import Convention, DatumFitError
from ..solver.geometry.angles import ARCSECOND
from ..solver.geometry.forms import Form
from ..solver.messages import joined, say
from .numbers import parse_number

_RATES = tuple(f"d{key}" for key in TERMS)
_TERMS = {"helmert": (*TERMS, *_RATES, "t_epoch"), "molobadekas": (*TERMS, "px", "py", "pz")}


def parse_helmert(text: str) -> Fitted | Drifting:
    """Read one `+proj=helmert` or `+proj=molobadekas` step as PROJ does."""
    pairs = [term.lstrip("+").partition("=")[::2] for term in re.sub(r"\s*=\s*", "=", text).split()]
    terms = dict(pairs)
    name = terms.pop("proj", "")
    if name not in _TERMS or "step" in terms or len(dict(pairs)) < len(pairs):
        raise DatumFitError(
            say(
                "This is not one Helmert step with each term once. Paste a single +proj=helmert "
                "or +proj=molobadekas, and give the CRSs apart."
            )
        )
    exact = terms.pop("exact", None)
    spelled = terms.pop("convention", None)
    convention = None if spelled is None else Convention(spelled.replace("_", "-"))
    planar = name == "helmert" and "theta" in terms
    known = ("x", "y", "s", "theta") if planar else _TERMS[name]
    unknown = [f"+{key}" for key in terms if key not in known]
    if unknown or exact:
        raise DatumFitError(
            say(
                "DatumFit cannot honour {0} in this step. Give the forward parameters alone. "
                "Rates need the 3D +proj=helmert.",
                joined(", ", unknown) or "+exact=" + str(exact),
            )
        )

    def values(*keys: str) -> list[float]:
        try:
            return [parse_number(terms.get(key, "0")) for key in keys]
        except DatumFitError as error:
            raise DatumFitError(say("In the PROJ string, {0}", error)) from None

    if planar:  # theta is clockwise arcseconds, and s a plain factor
        turn, scale = (0, 0, values("theta")[0] * ARCSECOND), values("s")[0] if "s" in terms else 1
        shift = values("x", "y", "z")
        return Fitted(
            published_transform(shift, turn, scale, Convention.COORDINATE_FRAME, Form.PLANAR)
        )
    form = Form.SMALL_ANGLE if exact is None else Form.EXACT
    if any(rates := values(*_RATES)):
        reference = values("t_epoch")[0] if "t_epoch" in terms else None
        return with_rates(np.array(values(*TERMS)), np.array(rates), reference, convention, form)
    transform = published_transform(
        values("x", "y", "z"),
        [angle * ARCSECOND for angle in values("rx", "ry", "rz")],
        1 + values("s")[0] * 1e-6,
        convention,
        form,
        values("px", "py", "pz"),
    )
    return Fitted(transform)
