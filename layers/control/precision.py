"""The fields of a layer that hold its points' precision."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsFeature

from ...core.control.pointset import PointSet
from ...formats.pointfile.columns import role_of
from ...formats.pointfile.covariances import term_of, terms, with_covariance
from ...solver import DatumFitError
from ...solver.messages import joined, say, say_count, sentences
from ..fields import is_blank

# What the user picks from. Saved models store a position, so entries are only ever appended.
COVARIANCE_AXES = {
    say("by the fields' names"): "",
    say("east, north, up"): "east-north-up",
    "geocentric": "geocentric",
}


def covariance_fields(names: Sequence[str], chosen: str, layer: str) -> dict[str, str]:
    """The `chosen` fields by role. Where their names do not tell, their order does."""
    fields = [name for name in chosen.split(";") if name]
    for name in fields:
        if name not in names:
            raise DatumFitError(
                say("{0} has no field {1!r}. Choose the covariance's fields.", layer, name)
            )
    roles = list(map(term_of, fields))
    if not all(roles):
        if len(fields) not in (3, 6):
            raise DatumFitError(
                sentences(
                    say_count(
                        "The covariance of {1} has {0} field.",
                        "The covariance of {1} has {0} fields.",
                        len(fields),
                        layer,
                    ),
                    say(
                        "Choose six, in the order XX, XY, XZ, YY, YZ, ZZ, or the three "
                        "correlations XY, XZ, YZ."
                    ),
                )
            )
        roles = terms("cov" if len(fields) == 6 else "corr", "xyz")
    # A field's name may say which side it is of, which the choice of the field has settled.
    return {f"{role.partition('_')[0]}_{role[-2:]}": name for role, name in zip(roles, fields)}


def named_covariance(names: Sequence[str]) -> str:
    """The fields whose names make them a whole covariance, as `covariance_fields` takes them."""
    by_role = {term_of(name): name for name in names}
    for roles in (terms(kind, axes) for kind in ("cov", "corr") for axes in ("enu", "xyz")):
        if all(role in by_role for role in roles):
            return ";".join(by_role[role] for role in roles)
    return ""


class OwnPrecision:
    """Reads features' precision from the fields whose names say that they hold it, in metres."""

    def __init__(self, names: Sequence[str], layer: str) -> None:
        self._layer = layer
        self._terms = covariance_fields(names, named_covariance(names), layer)
        named = {role_of(name): name for name in reversed(names)}
        found = [
            named.get(f"sigma_{axis}") or named.get(f"sigma_{part}") or named.get("sigma", "")
            for axis, part in zip("xyz", "hhv")
        ]
        self._sigmas = found if all(found[:2]) else []
        self.fields = list(dict.fromkeys(filter(None, [*self._sigmas, *self._terms.values()])))

    def read(self, features: Sequence[QgsFeature]) -> PointSet:
        """Points with a precision and no place. One that lacks a value has NaN for its sigmas."""
        ids = [say("feature {0}", feature.id()) for feature in features]
        try:
            columns = {
                name: np.array([np.nan if is_blank(f[name]) else float(f[name]) for f in features])
                for name in self.fields
            }
        except (TypeError, ValueError):
            raise DatumFitError(
                say(
                    "Not all of {0} in {1} are numbers. Convert them.",
                    joined(", ", self.fields),
                    self._layer,
                )
            ) from None
        none = np.zeros(len(ids))
        lacking = np.isnan(sum(columns.values(), none))
        known = {name: np.where(lacking, 0.0, values) for name, values in columns.items()}
        sigma = np.column_stack([known.get(name, none) for name in self._sigmas or [""] * 3])
        points = PointSet(self._layer, ids, np.zeros((len(ids), 3)), sigma=sigma)
        points = with_covariance(points, {role: known[name] for role, name in self._terms.items()})
        if points.sigma is not None:
            points.sigma[lacking] = np.nan
        return points
