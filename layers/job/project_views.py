"""The coordinates that a project holds itself: its views, bookmarks, annotations and maps."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy

import numpy as np
from qgis.core import QgsGeometry, QgsRectangle, QgsScaleCalculator, QgsUnitTypes

from ...core.crs.account import Account, Witness
from ...core.crs.lengths import same_length
from ...core.crs.side import Side
from ...core.crs.system import CrsKind
from ...core.mover import Mover
from ...core.route import Route
from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.messages import say, sentences
from ..crs.systems import Crs, crs_of, epoch_of, same_crs, system_of
from ..vector.wkb import Shapes
from .items import Gate
from .project_file import Element, crs_in, drop, put_crs

TURNED = 0.25  # degrees, which move the corner of an A3 sheet by a millimetre
_OTHER_UNIT = 0.01  # the share by which a fit's scale is off 1 when it stands for a unit
_BOX = ("xmin", "ymin", "xmax", "ymax")
_ITEM_BOX = ("xMin", "yMin", "xMax", "yMax")
_LAYOUT_MAP = "65639"
_FORMULAS = ("dataDefinedMapXMin", "dataDefinedMapYMin", "dataDefinedMapXMax", "dataDefinedMapYMax")
# These name a CRS, and either hold no coordinates or are seen to with their layers.
_NO_PLACES = (
    "projectlayers",
    "main-annotation-layer",
    "transformContext",
    "verticalCrs",
    "ProjectDisplaySettings",
    "projectMetadata",
)


class Follower:
    """Takes a project's own coordinates through the gate, and keeps what there is to say.

    `moved` has the CRSs that the moved layers were in.
    """

    def __init__(self, gate: Gate, moved: Sequence[Crs]) -> None:
        self.gate, self._moved = gate, moved
        self.warnings: list[FitWarning] = []
        self.seen: set[Element] = set()
        self._routes: dict[tuple[str, float | None], Route | None] = {}

    def warn(self, message: str) -> None:
        """Name something that did not follow, or not wholly."""
        self.warnings.append(FitWarning("not-moved", message))

    @contextmanager
    def trying(self, name: str) -> Iterator[None]:
        """A block that works everything out before it changes anything, and may be refused."""
        try:
            yield
        except DatumFitError as error:
            self.warn(sentences(say("{0} stays as it was.", name), error))
        except (ValueError, TypeError, LookupError):
            self.warn(say("{0} stays as it was, because it cannot be read. Set it again.", name))

    def route(self, crs: Crs) -> Route | None:
        """The way for places on a map in this CRS; none if they are in the target's."""
        system, epoch = system_of(crs), epoch_of(crs)
        if (system.wkt, epoch) not in self._routes:
            account = Account(say("It"), system, Witness.FILE, has_heights=False, epoch=epoch)
            route = self.gate(account)
            if route and (route.parameters.source.holds_xyz or route.parameters.target.holds_xyz):
                raise DatumFitError(say("A map cannot be in a geocentric CRS."))
            # Control with no CRS takes data in any, but a base map's CRS is not the site's.
            is_unrelated = route and system.wkt and not route.fitted.source.system.wkt
            if is_unrelated and not any(same_crs(crs, other) for other in self._moved):
                raise DatumFitError(say("It is in {0}, and no moved layer was.", system.name))
            self._routes[system.wkt, epoch] = route
        return self._routes[system.wkt, epoch]

    def is_behind(self, crs: Crs) -> bool:
        """Whether coordinates in this CRS are such as the job moves."""
        try:
            return self.route(crs) is not None
        except DatumFitError:
            return False


def flat(route: Route, points: Sequence[Sequence[float]] | Floats) -> Floats:
    """Move (n, 2) points, at the control's height."""
    plan = np.asarray(points, float)
    return route.apply(np.column_stack([plan, np.full(len(plan), route.height)]))[:, :2]


def turn_and_scale(route: Route, point: Sequence[float] | Floats) -> tuple[float, float]:
    """What becomes of a short step up the map: its turn, in degrees anticlockwise, and length."""
    source = route.parameters.source
    step = 1e-5 if source.kind is CrsKind.GEOGRAPHIC else 1 / source.plan_unit
    east, north = np.diff(flat(route, np.add(point, [(0, 0), (0, step)])), axis=0)[0]
    return math.degrees(math.atan2(-east, north)), math.hypot(east, north) / step


def changes_unit(route: Route) -> bool:
    """Whether a length in map units means something else afterwards."""
    source, target = route.parameters.source, route.parameters.target
    if (source.kind is CrsKind.GEOGRAPHIC) != (target.kind is CrsKind.GEOGRAPHIC):
        return True
    return not same_length(source.plan_unit, target.plan_unit) or _is_rescaled(route)


def _is_rescaled(route: Route) -> bool:
    return bool(abs(route.fitted.transform.scale - 1) > _OTHER_UNIT)


def follow_views(root: Element, follower: Follower) -> None:
    """Move all of a project that is not in a layer. What names no CRS is in the project's."""
    home = crs_in(root.find("projectCrs"))

    def own(holder: Element | None) -> Crs:
        follower.seen.update([] if holder is None else [holder])
        crs = crs_in(holder)
        return crs if crs.isValid() else home

    with follower.trying(say("The project's CRS")):
        if route := follower.route(own(root.find("projectCrs"))):
            _project_crs(root, home, route, follower)
    for canvas in root.findall("mapcanvas[extent]"):
        with follower.trying(say("The map's view")):
            if route := follower.route(own(canvas.find("destinationsrs"))):
                _canvas(canvas, route)
    for view in root.findall("ProjectViewSettings/*[@xmin]"):
        with follower.trying(say("The map's view")):
            if route := follower.route(own(view)):
                _set(view, _BOX, _covering(route, _numbers(view, _BOX)))
                put_crs(view, crs_of(route.parameters.target))
    for mark in root.findall("Bookmarks/Bookmark"):
        with follower.trying(say("The bookmark {0!r}", mark.get("name", ""))):
            if route := follower.route(own(mark)):
                old = _geometry(mark.attrib["extent"]).boundingBox()
                box = [old.xMinimum(), old.yMinimum(), old.xMaximum(), old.yMaximum()]
                mark.set("extent", QgsRectangle(*_covering(route, box)).asWktPolygon())
                put_crs(mark, crs_of(route.parameters.target))
    for number, note in enumerate(root.findall("Annotations//AnnotationItem"), 1):
        crs, keys = own(note), ("mapPosX", "mapPosY")
        with follower.trying(say("The annotation {0}", number)):
            if note.get("mapPositionFixed") == "1" and (route := follower.route(crs)):
                _set(note, keys, flat(route, [_numbers(note, keys)])[0])
                put_crs(note, crs_of(route.parameters.target))
    for layout in root.findall("Layouts/*"):
        maps = layout.findall(f".//LayoutItem[@type='{_LAYOUT_MAP}'][Extent]")
        for number, item in enumerate(maps, 1):
            title = layout.get("name", "")
            name = say("The map {0} of the layout {1!r}", item.get("id") or number, title)
            crs, followed = own(item.find("crs")), False
            with follower.trying(name):
                if route := follower.route(crs):
                    _layout_map(item, name, route, follower)
                    followed = True
            _map_crs(item, crs, route if followed else None, root, follower)
    for part in root:
        if part.tag not in _NO_PLACES:
            _name_the_rest(part, follower)


def _project_crs(root: Element, old: Crs, route: Route, follower: Follower) -> None:
    new = crs_of(route.parameters.target)
    for holder in root.findall("projectCrs"):
        put_crs(holder, new)
    drop_heights(root, route)
    for spare in root.findall("properties/SpatialRefSys"):  # QGIS falls back on these
        drop(spare, "ProjectCrs", "ProjectCRSID", "ProjectCRSProj4String")
    for switch in root.findall("properties/SpatialRefSys/ProjectionsEnabled"):
        switch.text = str(int(new.isValid()))
    for ellipsoid in root.findall("properties/Measure/Ellipsoid"):
        if ellipsoid.text == old.ellipsoidAcronym():
            ellipsoid.text = new.ellipsoidAcronym() or "NONE"
    if values := root.findall("properties/WMSExtent/value"):
        with follower.trying(say("The extent for QGIS Server")):
            _cover_texts(values, route)


def drop_heights(owner: Element, route: Route) -> None:
    """Take away a layer's or a project's separate vertical CRS, unless it still holds."""
    if route.parameters.target.system.vertical or not route.parameters.keeps_heights:
        drop(owner, "verticalCrs")


def _canvas(canvas: Element, route: Route) -> None:
    crs = crs_of(route.parameters.target)
    _cover_texts([canvas.findall(f"extent/{key}")[0] for key in _BOX], route)
    for holder in canvas.findall("destinationsrs"):
        put_crs(holder, crs)
    for unit in canvas.findall("units"):
        unit.text = QgsUnitTypes.encodeUnit(crs.mapUnits())


def _layout_map(item: Element, name: str, route: Route, follower: Follower) -> None:
    """It keeps its middle, its scale and its rotation."""
    extent = item.findall("Extent")[0]
    low, high = np.reshape(_numbers(extent, _BOX), (2, 2))
    middle, half = (low + high) / 2, (high - low) / 2
    if not (half > 0).all():  # it was never set
        return
    turn, scale = turn_and_scale(route, middle)
    source, target = route.parameters.source, route.parameters.target
    width, middle = _width(source, middle, half), flat(route, [middle])[0]
    half = half * scale
    if source.system.wkt or not _is_rescaled(route):  # or else its unit was not known
        for _ in range(3):  # a width in degrees depends a little on the height
            half = half * width / _width(target, middle, half)
    _set(extent, _BOX, [*(middle - half), *(middle + half)])
    if abs(turn) > TURNED:
        said = say("{0} keeps its scale and rotation, while the data turns in it.", name)
        remedy = say("To show the same ground as before, add {0:.2f}° to its rotation.", turn)
        follower.warn(sentences(said, remedy))
    active = "Option[@name='active'][@value='true']"
    if any(item.findall(f".//Option[@name='{key}']/{active}") for key in _FORMULAS):
        follower.warn(say("{0} takes its extent from expressions or fields. Check them.", name))
    if changes_unit(route) and item.findall("ComposerMapGrid[@show='1']"):
        follower.warn(say("{0} has another unit now. Check the intervals of its grids.", name))


def _map_crs(item: Element, old: Crs, route: Route | None, root: Element, by: Follower) -> None:
    """Give a map and its grids the CRS that its extent is in, which may not be the project's."""
    new, grids = crs_of(route.parameters.target) if route else old, item.findall("ComposerMapGrid")
    by.seen.update(grids)
    if not same_crs(new, crs_in(root.find("projectCrs"))) and item.find("crs") is None:
        item.append(Element("crs"))
    for holder in item.findall("crs"):
        put_crs(holder, new)
    for grid in grids:
        if (crs := crs_in(grid)).isValid() and same_crs(crs, old):
            put_crs(grid, new)


def _width(side: Side, middle: Floats, half: Floats) -> float:
    """In metres, as QGIS reckons it for a map's scale."""
    if side.kind is not CrsKind.GEOGRAPHIC:
        return float(2 * half[0] * side.plan_unit)
    box = QgsRectangle(*(middle - half), *(middle + half))
    return float(QgsScaleCalculator().calculateGeographicDistance(box))


def follow_annotations(layer: Element, follower: Follower) -> Route | None:
    """Move all the items of an annotation layer, or none. The route is that of a moved one."""
    name, crs = layer.findtext("layername", ""), crs_in(layer.find("srs"))
    if not layer.findall("items/item") and not follower.is_behind(crs):
        return None
    with follower.trying(say("The annotation layer {0!r}", name)):
        route = follower.route(crs)
        if route is None:
            return None
        items = deepcopy(layer.findall("items"))
        turns = [_annotation(item, route) for group in items for item in group.findall("item")]
        drop(layer, "items")
        layer.extend(items)
        if (turn := max(map(abs, turns), default=0)) > TURNED:
            said = say(
                "Pictures and text boxes in {0!r} stay upright, while the data turns by {1:.2f}°.",
                name,
                turn,
            )
            follower.warn(said)
        return route
    return None


def _annotation(item: Element, route: Route) -> float:
    """Returns the turn that the item could not make. Level text stays level."""
    for key in ("wkt", "calloutAnchor"):
        if item.get(key):
            geometry = _geometry(item.attrib[key])
            shapes = Shapes([geometry.asWkb().data()])
            geometry.fromWkb(shapes.at(Mover(route).move(shapes.points))[0])
            item.set(key, geometry.asWkt())
    if "xMin" in item.attrib:
        low, high = np.reshape(_numbers(item, _ITEM_BOX), (2, 2))
        turn, scale = turn_and_scale(route, (low + high) / 2)
        middle, half = flat(route, [(low + high) / 2])[0], (high - low) / 2 * scale
        _set(item, _ITEM_BOX, [*(middle - half), *(middle + half)])
        return turn if item.get("sizeMode", "SpatialBounds") == "SpatialBounds" else 0.0
    if "wkt" not in item.attrib:
        point = _numbers(item, "xy")
        _set(item, "xy", flat(route, [point])[0])
        if angle := float(item.get("angle", 0)):  # clockwise
            _set(item, ["angle"], [angle - turn_and_scale(route, point)[0]])
    return 0.0


def _name_the_rest(part: Element, follower: Follower) -> None:
    """3D views, elevation profiles, and what plugins and later versions of QGIS store."""
    holders = (part, *part.iterfind(".//*[spatialrefsys]"))
    left = (crs_in(holder) for holder in holders if holder not in follower.seen)
    if any(crs.isValid() and follower.is_behind(crs) for crs in left):
        follower.warn(
            say(
                "A 3D view, a profile or the like stays in the old CRS, in the project's part "
                "{0!r}. Set it up again.",
                part.tag,
            )
        )


def _geometry(wkt: str) -> QgsGeometry:
    geometry = QgsGeometry.fromWkt(wkt)
    if geometry.isEmpty():
        raise ValueError(wkt)
    return geometry


def _covering(route: Route, box: Sequence[float]) -> list[float]:
    """The upright box around a moved one, whose sides may bend."""
    xs, ys = np.meshgrid(np.linspace(box[0], box[2], 5), np.linspace(box[1], box[3], 5))
    moved = flat(route, np.column_stack([xs.ravel(), ys.ravel()]))
    return [*moved.min(axis=0).tolist(), *moved.max(axis=0).tolist()]


def _cover_texts(values: Sequence[Element], route: Route) -> None:
    for value, number in zip(values, _covering(route, [float(v.text or "") for v in values])):
        value.text = repr(number)


def _numbers(element: Element, keys: Sequence[str]) -> list[float]:
    return [float(element.attrib[key]) for key in keys]


def _set(element: Element, keys: Sequence[str], values: Sequence[float] | Floats) -> None:
    element.attrib.update(zip(keys, (repr(float(value)) for value in values)))
