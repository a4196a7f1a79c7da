"""The misses to expect at points that were not in the fit, with any distortion and correction."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats
from ..choices import Distortion
from ..distortion.collocation import Collocation
from ..distortion.correction import Correction, Field
from ..distortion.covariance import Covariance
from ..distortion.detection import FEWEST
from ..distortion.samples import Samples, plan_of, samples_of
from ..distortion.triangles import Mesh, triangulate
from ..errors import DatumFitError, FitWarning
from ..estimation.adjustment import Adjustment
from ..messages import Length, say
from ..reliability import doubts
from ..reliability.screening import CERTAIN
from .rms import Misses, from_squares
from .variance_components import GROUPS, by_group

_FOLDS = 10


class Outlook:
    """Squared misses are (n, 2): in plan and in height, and NaN where they are unknown."""

    def __init__(
        self, fit: Adjustment, covariances: Callable[[], Sequence[Covariance | None]]
    ) -> None:
        self._fit, self._covariances = fit, covariances
        self._survey = fit.problem.survey
        self._plan = plan_of(fit)

    @cached_property
    def correction(self) -> Correction | None:
        """The one that was asked for; None if there is nothing to correct."""
        fields: list[Field | None] = [None, None]
        if self._survey.distortion is Distortion.COLLOCATION:
            fields = [None if found is None else found.field for found in self._collocations]
        elif self._survey.distortion is Distortion.TRIANGLES:
            fields = [self._mesh(samples) if len(samples) else None for samples in self._samples]
        return Correction(self._plan, tuple(fields)) if any(fields) else None

    @property
    def is_distorted(self) -> list[bool]:
        """Whether there surely is distortion: in plan, and in height."""
        return [found is not None and found.evidence >= CERTAIN for found in self._covariances()]

    @cached_property
    def residuals(self) -> Floats:
        """Every point's residual after the correction."""
        fit = self._fit
        if self.correction is None:
            return fit.residuals
        return fit.problem.target - self.correction.apply(fit.problem.target - fit.residuals)

    @property
    def left_out(self) -> Floats:
        """Each point's residual in a fit of the model without it; NaN where the fit needs it."""
        misses, needed = self._released
        return np.where(needed.any(axis=1, keepdims=True), np.nan, misses)

    @cached_property
    def _released(self) -> tuple[Floats, Flags]:
        """Those residuals, and whether the fit needs the point's plan and its height."""
        moves, needed = [], []
        for part in self._fit.parts():
            moves.append(np.einsum("nij,nj->ni", part.jacobian(part.start.b), part.pulls))
            needed.append(by_group(part.release.needed) > 0)
        return self._fit.residuals + np.vstack(moves), np.vstack(needed)

    def cross_validated(self, kind: Distortion | None = None) -> Floats:
        """The squared misses of the points that took part, each without it.

        `kind` is a correction to assume, in place of the one that was asked for.
        """
        fit, problem, kind = self._fit, self._fit.problem, kind or self._survey.distortion
        counted = fit.rows[:, None] & problem.trusted[:, [0, 2]]
        misses, needed = self._released
        squares = np.where(counted & ~needed, by_group(problem.local(misses) ** 2), np.nan)
        if kind is Distortion.NONE:
            return squares
        for index, (samples, found) in enumerate(zip(self._samples, self._collocations)):
            if kind is Distortion.TRIANGLES and len(samples):
                squares[samples.rows, index] = self._mesh_squares[index][samples.marks]
            elif found is not None:
                squares[samples.rows, index] = self._collocation_squares(found)[samples.marks]
        return squares

    def variances(self, points: Floats, of_parameters: Floats) -> Floats:
        """(m, 2) at points as the model leaves them, given the share of its parameters.

        Where there is distortion, noise at the control cannot be told from its finest part, so
        that is included.
        """
        if self.correction is None and not any(self._covariances()):
            return of_parameters
        variances, places = of_parameters.copy(), self._plan.places(points)
        applied = (
            np.zeros(points.shape) if self.correction is None else self.correction.local(points)
        )
        for index, (group, found) in enumerate(zip(GROUPS, self._collocations)):
            if found is not None:
                covariance, unknown = found.covariance, found.unknown(places)
                left = np.sum((found.field.at(places) - applied[:, group]) ** 2, axis=1)
                own = self._calibrations[index] * covariance.signal * (unknown + covariance.ratio)
                # Near the control, the field takes up the parameters' error.
                taken = np.where(np.isinf(variances[:, index]), 1, unknown)
                variances[:, index] = variances[:, index] * taken + left + own
            elif self._survey.distortion is Distortion.TRIANGLES and len(self._samples[index]):
                variances[:, index] += np.nanmean(self._mesh_squares[index])
        return variances

    def cross(self, kind: Distortion | None = None) -> Misses | None:
        """`cross_validated` in sum; None where the fit cannot do without many of its points."""
        squares, fit = self.cross_validated(kind), self._fit
        counted = np.count_nonzero(fit.rows[:, None] & fit.problem.trusted[:, [0, 2]], axis=0)
        enough = np.isfinite(squares).sum(axis=0) > 0.75 * counted
        enough &= np.count_nonzero(fit.rows) > fit.problem.fewest_points
        return from_squares(np.where(enough, squares, np.nan)) if enough.any() else None

    def warnings(self) -> list[FitWarning]:
        """What a correction would gain, or what is wrong with the one that was made."""
        if self._survey.distortion is not Distortion.NONE:
            too_few = max(len(samples.merged()) for samples in self._samples) < FEWEST
            untried = too_few and self._survey.distortion is Distortion.COLLOCATION
            return [doubts.uncorrected(FEWEST)] if untried else self._fold_warnings()
        kinds = (Distortion.NONE, Distortion.COLLOCATION)
        before, after = map(self.cross, kinds) if any(self.is_distorted) else (None, None)
        if before is None or after is None:
            return []
        pairs = (before.horizontal, after.horizontal), (before.vertical, after.vertical)
        gains = [
            say("in height from {0} to {1}", Length(old), Length(new))
            if is_height
            else say("in plan from {0} to {1}", Length(old), Length(new))
            for is_height, (old, new) in enumerate(pairs)
            if self.is_distorted[is_height] and old and new and new < 0.9 * old
        ]
        return [doubts.distortion(gains)] if gains else []

    def _fold_warnings(self) -> list[FitWarning]:
        mesh = self.correction and self.correction.fields[0]
        if not isinstance(mesh, Mesh) or not len(mesh.folded):
            return []
        rows = self._samples[0].rows[mesh.folded].tolist()
        return [doubts.folded([list(map(self._fit.problem.name, corners)) for corners in rows])]

    @cached_property
    def _samples(self) -> list[Samples]:
        return [samples_of(self._fit, self._plan, group, self._fit.rows) for group in GROUPS]

    @cached_property
    def _collocations(self) -> list[Collocation | None]:
        pairs = zip(self._samples, self._covariances())
        return [
            None if found is None else Collocation(samples.merged(), found)
            for samples, found in pairs
        ]

    @cached_property
    def _calibrations(self) -> list[float]:
        """The factors that make the predicted variances agree with cross-validation."""
        return [
            1.0
            if found is None
            else float(
                np.nanmean(self._collocation_squares(found)) / found.left_out.variances.mean()
            )
            for found in self._collocations
        ]

    def _collocation_squares(self, collocation: Collocation) -> Floats:
        """Without a point the model moves too, which is in the design."""
        left_out, pulls = collocation.left_out, self._fit.part(collocation.samples.rows).pulls
        return np.sum(
            (left_out.misses + np.einsum("ncp,np->nc", left_out.design, pulls)) ** 2, axis=1
        )

    def _mesh(self, samples: Samples) -> Mesh:
        if self._survey.delaunay is None:
            raise DatumFitError(say("Triangles need a Delaunay triangulation. Choose collocation."))
        return triangulate(samples.places, samples.values, self._survey.delaunay)

    @cached_property
    def _mesh_squares(self) -> list[Floats]:
        """Each tenth of the points is left out in turn, or of few points each one."""
        found: list[Floats] = []
        for samples in map(Samples.merged, self._samples):
            count, squares = len(samples), np.full(len(samples), np.nan)
            folds = np.random.default_rng(0).permutation(count) % (_FOLDS if count > 50 else 50)
            pulls = self._fit.part(samples.rows).pulls
            for out in (folds == fold for fold in np.unique(folds)):
                values = samples.values + samples.design @ np.nan_to_num(pulls[out]).sum(axis=0)
                rest = replace(samples, values=values).take(~out)
                try:
                    misses = values[out] - self._mesh(rest).at(samples.places[out])
                except DatumFitError:
                    continue  # the rest make no triangle
                squares[out] = np.sum(misses**2, axis=1)
            found.append(squares)
        return found
