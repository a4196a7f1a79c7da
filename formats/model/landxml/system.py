"""Stating the new coordinate system."""

from __future__ import annotations

from ....core.crs.system import read_system
from ....core.proj import proj
from ....solver.errors import NOTE
from ....solver.messages import say
from ...pointfile.instruments.landxml import stated_crs
from .design import Design


def state_system(design: Design) -> None:
    """What the file said of the old plan or the old heights goes, unless it still holds."""
    document, route = design.document, design.ground.route
    root, system = document.nodes[0], route.parameters.target.label
    plan, heights = {}, {}
    if system.wkt:
        code = system.horizontal.code
        plan = {"name": system.name, "horizontalCoordinateSystemName": system.horizontal.name}
        if root.get("version") == "1.0":  # which has no attribute for a code
            plan["horizontalCoordinateSystemName"] = f"EPSG:{code}" if code else system.name
        elif code:
            plan["epsgCode"] = str(code)
        if not (code and root.get("version") == "1.0"):
            plan["ogcWktCode"] = proj().spell(system.wkt, "wkt1") or system.wkt
    if vertical := route.parameters.target.system.vertical:
        heights = {"verticalCoordinateSystemName": vertical["name"]}
    middle, level = design.ground.middle, route.height
    keeps_levels = abs(design.ground.level(middle, level) - level * design.units.level) < 1e-6
    stated = document.every("CoordinateSystem")
    for node in stated:
        old = read_system(stated_crs(node))
        own = {key: text for key, text in node.attributes.items() if key.startswith("vertical")}
        new = plan
        if old and old.wkt and old.same_as(system):
            new = {key: text for key, text in node.attributes.items() if key not in own}
        new = {**new, **(heights or (own if keeps_levels else {}))}
        if new != node.attributes or node.named("Start"):
            document.replace(document.whole(node), node.name, new, node)
        if not plan:
            said = say("The target has no CRS, so the file's old coordinate system was removed.")
            design.findings.tell(NOTE, said)
    if plan and not root.named("CoordinateSystem") and root.children:
        at = document.whole((root.named("Units") or root.children)[0])[1]
        document.replace((at, at), "CoordinateSystem", {**plan, **heights}, root)
