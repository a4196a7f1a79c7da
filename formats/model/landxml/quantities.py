"""Every other number that a move changes, by the kind of quantity that the schema makes it.

What is measured on the plan follows the scale. What is built or observed only changes its unit.
"""

from __future__ import annotations

import math
from functools import cached_property

from .design import Design
from .document import Node
from .ground import Local
from .stations import Stationings
from .units import Units

_CONDUITS = "CircPipe ElliPipe EggPipe RectPipe Channel CircStruct"
_OBSERVED = "RawObservation TestObservation ReducedObservation ReducedArcObservation PointResults"
# The kind, the elements (none for any) and their attributes. Named elements come first.
_TABLE = (
    ("plan", "Line Curve Spiral IrregularLine Pipe", "length radius radiusStart radiusEnd chord"),
    ("plan", "Curve Spiral", "tangent external midOrd constant totalX totalY tanLong tanShort"),
    ("plan", "Parcel", "distClosure"),
    ("plan area", "Parcel Boundary Watershed Exclusions", "area"),
    ("plan area", "Definition PipeFlow", "area2DSurf area3DSurf areaCatchment"),
    ("plan volume", "SurfVolume CrossSect", "volCut volFill volTotal volumeCut volumeFill"),
    ("plan volume", "DesignCrossSectSurf Pond Parcel", "volume"),
    ("section area", "CrossSect DesignCrossSectSurf", "area areaCut areaFill"),
    ("diameter", _CONDUITS, "diameter"),
    ("width", _CONDUITS, "span width widthTop widthBottom"),
    ("height", _CONDUITS, "height"),
    ("size", _OBSERVED, "radius length rod upperStadia lowerStadia distanceAccuracy"),
    ("size", _OBSERVED, "slopeDistance horizDistance vertDistance arcLengthAccuracy"),
    ("size", _OBSERVED, "meanSlopeDistance slopeDistanceStdDeviation"),
    ("size", "TestObservation", "setup1RodA setup1RodB setup2RodA setup2RodB"),
    ("size", "GPSVector", "dX dY dZ horizontalPrecision verticalPrecision"),
    ("size", "GPSPosition GPSAntennaDetails", "wgsHeight altitude orthometricHeight"),
    ("size", "GPSAntennaDetails", "ellipsiodalHeight ellipsiodnalHeight"),
    ("size", "RectStruct RoadSign RetWallPnt Cant", "length height mountHeight gauge"),
    ("pressure", "SurveyHeader", "pressure"),
    ("temperature", "SurveyHeader", "temperature"),
    ("flow", "PipeFlow", "flowIn"),
    ("cant", "CantStation", "equilibriumCant appliedCant cantDeficiency cantExcess"),
    ("cant", "CantStation", "rateOfChangeOfAppliedCantOverTime"),
    ("cant", "CantStation", "rateOfChangeOfCantDeficiencyOverTime"),
    ("unknown", "Cant", "equilibriumConstant appliedCantConstant"),
    ("unknown", "CantStation PipeFlow", "rateOfChangeOfAppliedCantOverLength intensity"),
    ("unknown", "ZoneCrossSectStructure", "innerConnectPnt outerConnectPnt"),
    ("unknown", "GPSQCInfoLevel2 DrivewayDensity", "covarianceXX density"),
    ("rise", "Zone ZoneSlope", "startVertValue endVertValue"),
    ("velocity", "", "speed speedLimit velocityCritical"),
    ("size", "", "instrumentHeight targetHeight antennaHeight edmVertOffset laserVertOffset"),
    ("size", "", "edmTargetVertOffset offsetInOut offsetLeftRight offsetUpDown alignOffset"),
    ("size", "", "northingStdError eastingStdError elevationStdError"),
    ("size", "", "localUncertainity positionalUncertainity setbackFront setbackRear setbackSide"),
    ("size", "", "thickness typicalThickness typicalWidth width startWidth endWidth bottomWidth"),
    ("size", "", "widening taperTangentLength offset fullOffset startOffset endOffset"),
    ("size", "", "startOffsetElev endOffsetElev depthCritical localDepression widthGutter"),
    ("station", "", "sta station staStart staEnd staInternal beginFullWidthSta endFullWidthSta"),
    ("station", "", "parabolicStartStation parabolicEndStation roadwayPI intersectRoadwayPI"),
    ("station", "", "location-1 location-2 intersectionLocation"),
    ("station", "", "alignRefStation planFeatureRefStation parcelRefStation"),
    ("hand", "", "rot curvature side sideofRoad"),
)
_KINDS = {
    (element, attribute): kind
    for kind, elements, attributes in _TABLE
    for element in elements.split() or [""]
    for attribute in attributes.split()
}
STATION_TEXTS = {
    *("Station", "BeginRunoutSta", "BeginRunoffSta", "FullSuperSta"),
    *("RunoffSta", "StartofRunoutSta", "EndofRunoutSta"),
}
# The stations that are counted along something that another attribute names.
_REFERRED = {
    "alignRefStation": ("Alignment", "alignRef"),
    "planFeatureRefStation": ("PlanFeature", "planFeatureRef"),
    "parcelRefStation": ("Parcel", "parcelRef"),
    "intersectRoadwayPI": ("Roadway", "intersectingRoadwayRef"),
}
_OTHER_HAND = {"cw": "ccw", "ccw": "cw", "left": "right", "right": "left"}


def move_quantities(design: Design, stationings: Stationings, units: dict[Node, Units]) -> None:
    """Whatever has not been set before. `units` are those of each element that has its own."""
    document = design.document
    for node in document.nodes:
        own = None
        for name in node.attributes:
            kind = _KINDS.get((node.name, name)) or _KINDS.get(("", name))
            if kind and not document.is_set(node, name):
                scope = next(
                    (units[each] for each in node.lineage() if each in units), design.units
                )
                own = own or _Quantities(design, stationings, node, scope)
                own.move(kind, name)
        if node.name in STATION_TEXTS or is_station(node):
            own = _Quantities(design, stationings, node, design.units)
            document.set(node, "value", own.station("value", node.number("value")))
            document.set_numbers(node, [own.station("", v) for v in document.numbers(node)])


def is_station(node: Node) -> bool:
    """Whether it is a free property that gives a station of its alignment."""
    is_named = node.name == "Property" and node.get("label").lower() in ("sta", "station")
    return is_named and not math.isnan(node.number("value")) and bool(node.within("Alignment"))


class _Quantities:
    def __init__(self, design: Design, stationings: Stationings, node: Node, units: Units) -> None:
        self.design, self.stationings, self.node, self.units = design, stationings, node, units

    def move(self, kind: str, name: str) -> None:
        node, document = self.node, self.design.document
        if kind == "hand":
            is_drawn = node.get(name) in _OTHER_HAND and not node.within("Survey")
            if is_drawn and self.design.ground.local().mirrors:
                document.set(node, name, _OTHER_HAND[node.get(name)])
        elif kind == "station":
            document.set(node, name, self.station(name, node.number(name)))
        elif kind == "temperature":
            document.set(node, name, self.units.temperature(node.number(name)))
        elif math.isnan(factor := self._factor(kind, name)):
            self.design.findings.leave(node, name)
        else:
            self.design.scale(node, factor, name)

    def station(self, name: str, value: float) -> float:
        along = self.stationings.of(self.node)
        if name in _REFERRED:
            kind, reference = _REFERRED[name]
            along = self.stationings.named(kind, self.node.get(reference))
        if along:
            return along.moved(value)
        if value and abs(self._local.scale / self.units.length - 1) > 1e-6:
            self.design.findings.leave(self.node, name)
        return value * self.units.length

    @cached_property
    def _local(self) -> Local:
        design, node = self.design, self.node
        if (section := node.within("CrossSect")) and (along := self.stationings.of(section)):
            station = section.number("sta")
            return design.ground.local(None if math.isnan(station) else along.spot(station)[0])
        return design.ground.local(design.points.place_of(node))

    def _factor(self, kind: str, name: str) -> float:
        units = self.units
        if kind == "plan":
            return self._local.scale
        if " " in kind:
            plan, rise = self._local.scale / units.length, abs(self._local.rise) / units.level
            grows = {"plan area": plan**2, "plan volume": plan**2 * rise}.get(kind, plan * rise)
            return grows * units.factor(kind.split()[1])
        if kind == "size":
            return units.length
        if kind == "rise":
            return 1.0 if self.node.get(name.replace("Value", "Type")) == "slope" else units.level
        if kind == "cant":  # in millimetres or inches
            return 25.4 ** (-1 if units.is_imperial else 1) if units.switches else 1.0
        if kind == "unknown":
            return math.nan if units.changes else 1.0
        is_sized = kind in ("diameter", "width", "height")
        if is_sized and units.changes and not units.old.get(f"{kind}Unit"):
            self.design.findings.guess(self.node, name)
        return units.factor(kind)
