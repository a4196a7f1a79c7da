"""All that the user has chosen in the dialog, as one value."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from ...core.control.edits import Pairing, own_pairs
from ...core.control.pairs import FitOptions
from ...core.crs.frames import FrameOptions, choice_for
from ...core.crs.side import Side
from ...core.fitting.sea_level import with_geoid_of
from ...core.fitting.solution import reopen
from ...core.parameters import Parameters
from ...core.promise import Demands, Ring, Tolerances
from ...layers.control.read import PointFields
from ...solver import Convention, Model
from ...solver.choices import Choice

SIDES = ("source", "target")


@dataclass(frozen=True)
class SideSetup:
    """`layer` is a layer's id. `crs` is the WKT of the own pairs, and of a table's coordinates.
    `name` stands for a side that has no layer."""

    layer: str = ""
    selected_only: bool = False
    fields: PointFields = field(default_factory=PointFields)
    frame: FrameOptions = field(default_factory=FrameOptions)
    crs: str = ""
    name: str = ""


class Picture(Choice):
    """What the plot shows of a fit with a correction."""

    ALL = "all"
    BEFORE = "before"
    CORRECTION = "correction"
    AFTER = "after"


@dataclass(frozen=True)
class View:
    """How the result is shown and reported. Tolerances are in metres; 0 is none, or automatic."""

    convention: Convention = Convention.COORDINATE_FRAME
    angle_unit: str = "arcseconds"
    horizontal_tolerance: float = 0.0
    vertical_tolerance: float = 0.0
    exaggeration: float = 0.0
    on_map: bool = True
    picture: Picture = Picture.ALL
    title: str = ""
    author: str = ""
    note: str = ""
    area: Ring = ()

    @property
    def tolerances(self) -> Tolerances:
        """As the verdict takes them."""
        return Tolerances(self.horizontal_tolerance, self.vertical_tolerance)

    @property
    def demands(self) -> Demands:
        """The tolerances, and the work area in the target's coordinates."""
        return Demands(self.tolerances, self.area)


@dataclass(frozen=True)
class Setup:
    """One site's control and choices."""

    source: SideSetup = field(default_factory=SideSetup)
    target: SideSetup = field(default_factory=SideSetup)
    pairing: Pairing = field(default_factory=Pairing)
    options: FitOptions = field(default_factory=FitOptions)
    view: View = field(default_factory=View)

    def side(self, name: str) -> SideSetup:
        """One of `SIDES`."""
        return self.source if name == "source" else self.target

    def changed(self, part: str, **values: Any) -> Setup:
        """With some fields of one part replaced."""
        return replace(self, **{part: replace(getattr(self, part), **values)})

    def with_side(self, name: str, side: SideSetup) -> Setup:
        """With one side replaced. What was said about other points than its own is dropped."""
        old, pairing = self.side(name), self.pairing
        if (old.layer, old.fields.id) != (side.layer, side.fields.id):
            own = {pair.id for pair in pairing.own}
            edits = {id_: edit for id_, edit in pairing.edits.items() if id_ in own}
            pairing = replace(pairing, by_id=True, partners={}, edits=edits)
            pairing = pairing if own else replace(pairing, notes=())
        changes: dict[str, Any] = {name: side, "pairing": pairing}
        return replace(self, **changes)


def setup_of(parameters: Parameters, view: View) -> Setup:
    """The set-up that gives a parameter file's fit again."""
    again = reopen(parameters)
    # The others come back by themselves, and go when their cause does.
    of_reading = {"unmatched", "id-spelling", "assumed-columns", "matched", "ambiguous-match"}
    of_reading |= {"missing-id", "missing-geometry", "missing-weight", "reading", "degrees"}
    notes = tuple(w for w in parameters.warnings if w.code in of_reading)
    source, target, control = parameters.source, parameters.target, again.control
    options = with_geoid_of(again.options, source, target)
    if parameters.model.is_2d and source.kind.on_earth and target.kind.on_earth:
        options = replace(options, model=parameters.model)  # automatic may mean another by now
    if parameters.promise and (asked := parameters.promise.demands) != Demands():
        plan, height = vars(asked.tolerances).values()
        view = replace(view, horizontal_tolerance=plan, vertical_tolerance=height, area=asked.area)
    return Setup(
        _side_setup(source, target, parameters.model, control.source_name),
        _side_setup(target, source, parameters.model, control.target_name),
        Pairing(own=own_pairs(control), notes=notes),
        options,
        view,
    )


def _side_setup(side: Side, other: Side, model: Model, name: str) -> SideSetup:
    choice = choice_for(side, other, model)
    return SideSetup(frame=choice.options, crs=side.system.wkt, name=name)
