"""From a set-up to its outcome, in steps that any thread may take."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

import numpy as np
from qgis.core import (
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsFeedback,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsVectorLayerSelectedFeatureSource,
)

from ...core.control.edits import assemble
from ...core.control.pairs import Control
from ...core.control.pointset import PointSet
from ...core.crs.frames import SideChoice
from ...core.fitting.estimate import estimate, held_to
from ...core.fitting.packed import with_degrees
from ...core.fitting.solution import Solution, solve
from ...formats.report.answer import statement
from ...layers.control.read import read_layer
from ...layers.crs.systems import from_wkt, system_of
from ...layers.features import Snapshot, snapshot, stop_if_cancelled
from ...solver import DatumFitError
from ...solver.arrays import Flags
from ...solver.choices import Distortion
from ...solver.messages import say, sentences
from .choices import SIDES, Setup, SideSetup
from .outcome import Outcome, choice_of, layer_of, side_crs

_AT_ONCE = 500  # pairs that are fitted while the user waits
_BRIEF = 2000  # features that are read, and pairs that are drafted, while the user waits


class Evaluation:
    """It takes what it needs from the project when it is made, on the project's thread.

    `known` has the points that were read before, and gains those that are read now. `last` is an
    earlier evaluation that gave a fit.
    """

    def __init__(
        self, setup: Setup, known: dict[SideSetup, PointSet], last: Evaluation | None = None
    ) -> None:
        self._setup, self._known = setup, known
        self._sides = sides = setup.source, setup.target
        self._crs = [side_crs(side) for side in sides]
        layers = {side: layer_of(side) for side in sides}
        self._has_layers = all(layer is not None for layer in layers.values())
        unread = [side for side in layers if self._has_layers and side not in known]
        self._readers = {side: _Reader(side, layers[side]) for side in unread}
        self._last = last
        self._paired: Outcome | None = None
        self._control: Control | None = None  # with the doubts about its sides
        self._choices: tuple[SideChoice, ...] = ()
        self._solution: Solution | None = None

    def begin(self, may_fit: bool = True) -> Outcome:
        """As much as is quick. Unless that is all, the outcome is pending."""
        if not all(0 <= reader.count <= _BRIEF for reader in self._readers.values()):
            return Outcome(pending=say("Reading and fitting the points…"))
        paired = self._pair(QgsFeedback())
        if self._control is None or (may_fit and len(self._control.ids) <= _AT_ONCE):
            return self.finish(QgsFeedback())
        draft = self._same_fit() or (self._draft(self._control) if may_fit else None)
        return replace(paired, pending=say("Fitting the pairs…"), draft=draft)

    @property
    def is_brief(self) -> bool:
        """Whether its fit is known to take no more than a moment."""
        is_plain = self._setup.options.distortion is Distortion.NONE
        return is_plain and self._control is not None and len(self._control.ids) <= _BRIEF

    def finish(self, feedback: QgsFeedback) -> Outcome:
        """Read, pair and fit. With no control at all, the outcome is empty."""
        paired, setup = self._pair(feedback), self._setup
        if self._control is None:
            return paired
        try:
            stop_if_cancelled(feedback)
            if same := self._same_fit():
                solution = held_to(same, setup.view.demands)
            else:
                source, target = self._choices
                solution = estimate(
                    self._control, source, target, setup.options, setup.view.demands
                )
            stop_if_cancelled(feedback)
            _ = solution.parameters  # a correction is worked out only now, and may be refused
        except DatumFitError as error:
            return replace(paired, error=str(error))
        self._solution, self._last = solution, None
        return replace(paired, solution=solution)

    def finish_apart(self, feedback: QgsFeedback) -> Outcome:
        """For a task: it also works out the statistics that the dialog is about to read."""
        outcome = self.finish(feedback)
        if outcome.solution is not None and not feedback.isCanceled():
            _ = statement(outcome.solution), outcome.features
        return outcome

    def _pair(self, feedback: QgsFeedback) -> Outcome:
        if self._paired is not None:
            return self._paired
        setup, outcome = self._setup, Outcome()
        try:
            for index, (side, reader) in enumerate(self._readers.items()):
                self._known[side] = reader.read(feedback, index, len(self._readers))
            feedback.setProgress(0)  # a fit cannot tell how far it has got
            if self._has_layers:
                outcome = Outcome([self._known[side] for side in self._sides])
            if outcome.points or setup.pairing.own:
                names = (
                    setup.source.name or say("the source"),
                    setup.target.name or say("the target"),
                )
                source, target = outcome.points or (None, None)
                control = assemble(setup.pairing, source, target, names)
                outcome = replace(outcome, control=control)
                self._refuse_other_crs()
                found = map(choice_of, self._sides, (source, target), self._crs)
                self._choices, (ours, theirs) = zip(*found)
                self._control = replace(control, warnings=(*control.warnings, *ours, *theirs))
        except DatumFitError as error:
            outcome = replace(outcome, error=str(error))
        self._paired, self._readers = outcome, {}  # a reader keeps its layer's file open
        return outcome

    def _refuse_other_crs(self) -> None:
        for side, name, crs in zip(
            self._sides, SIDES, self._crs if self._setup.pairing.own else ()
        ):
            added, own = system_of(from_wkt(side.crs)), system_of(crs)
            if not added.same_as(own):
                both = added.name or say("no CRS"), own.name or say("no CRS")
                fault = (
                    say("The added pairs' source has {0}, and the layer has {1}.", *both)
                    if name == "source"
                    else say("The added pairs' target has {0}, and the layer has {1}.", *both)
                )
                raise DatumFitError(sentences(fault, say("Remove those pairs, or the layer.")))

    def _alike(self) -> Solution | None:
        """The last fit, if only its pairs or what is asked of it have changed."""
        last = self._last
        if last is None or (last._sides, last._choices) != (self._sides, self._choices):
            return None
        return last._solution if last._setup.options == self._setup.options else None

    def _same_fit(self) -> Solution | None:
        """The last fit, if only what is asked of it has changed."""
        last = self._last
        if last is None or last._paired is None or self._paired is None:
            return None
        is_same = list(map(id, last._paired.points)) == list(map(id, self._paired.points))
        is_same &= last._setup.pairing == self._setup.pairing
        is_asked_anew = last._setup.view.demands != self._setup.view.demands
        return self._alike() if is_same and is_asked_anew else None

    def _draft(self, control: Control) -> Solution | None:
        last = self._alike()
        if last is not None and self.is_brief:
            with suppress(DatumFitError):  # the fit itself will say what is wrong
                control = with_degrees(control, **dict(zip(SIDES, self._choices)))
                draft = solve(control, last.recipe, last.options)
                if not draft.options.robust:  # the search for blunders follows with the fit
                    draft.fit.outliers = _known_outliers(draft, last)
                return draft
        return None


def evaluate(setup: Setup) -> Outcome:
    """The outcome, however long that takes."""
    return Evaluation(setup, {}).finish(QgsFeedback())


def _known_outliers(draft: Solution, last: Solution) -> Flags:
    """Those of the last search that are still in the fit, with the same coordinates."""
    known = np.zeros(len(draft.control.ids), bool)
    if draft.control.ids == last.control.ids:
        now, then = (np.hstack([each.filled.source, each.filled.target]) for each in (draft, last))
        known = last.fit.outliers & draft.fit.used & (now == then).all(axis=1)
    return known


class _Reader:
    """A side's layer as it stood, with a clone of its provider. A negative `count` is unknown."""

    def __init__(self, side: SideSetup, layer: QgsVectorLayer) -> None:
        self._fields, self.count = side.fields, 0
        self._source: Snapshot | None = None
        if not layer.isValid():
            return
        if side.selected_only:
            self._source = snapshot(QgsVectorLayerSelectedFeatureSource(layer), layer)
        else:
            clone = QgsVectorLayerFeatureSource(layer)
            self._source = replace(snapshot(layer, layer), look=clone.getFeatures)
        self.count = self._source.count
        scopes = QgsExpressionContextUtils.globalProjectLayerScopes(layer)
        self._context = QgsExpressionContext(scopes)

    def read(self, feedback: QgsFeedback, index: int, among: int) -> PointSet:
        """The points. Its progress is that of one reader among some."""
        if self._source is None:
            raise DatumFitError(
                say("A control layer is unavailable. Repair it, or choose another.")
            )
        source = replace(self._source, look=partial(_counted, self._source, feedback, index, among))
        with closing(source):
            return read_layer(source, self._fields, self._context, feedback)


def _counted(
    source: Snapshot, feedback: QgsFeedback, index: int, among: int
) -> Iterator[QgsFeature]:
    with closing(source.look()) as features:
        for done, feature in enumerate(features):
            if not done % 1000 and done < source.count:
                feedback.setProgress(100 * (index + done / source.count) / among)
            yield feature
