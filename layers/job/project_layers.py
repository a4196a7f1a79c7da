"""A project's layers, as its XML has them."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote

from ...core.crs.restated import compound
from ...core.route import Route
from ...solver.messages import say
from ..crs.systems import CompoundCrs, Crs, crs_of, from_wkt, same_crs, system_of
from .project_file import Element, crs_in, drop, put_crs, xml_of
from .project_paths import Source, embedded_sources, source_of
from .project_views import drop_heights

_NOT_STYLE = ("id", "datasource", "layername", "srs", "provider", "extent", "wgs84extent")
_CRS_IN_SOURCE = re.compile(r"(?<=[?&])crs=[^&]*")
_WHOLE_CRS = "datumfit/crs"


@dataclass(frozen=True, eq=False)
class Layer:
    """What a layer's `element` said when the project was read. `text` is its source."""

    element: Element
    id: str
    name: str
    provider: str
    text: str
    source: Source | None
    inner: list[Source]
    crs: Crs

    @property
    def is_spatial(self) -> bool:
        """Whether it is more than a table."""
        return self.element.get("geometry") != "No geometry"

    @property
    def is_kept(self) -> bool:
        """Whether DatumFit stores its points in the project."""
        return self.provider == "memory" and bool(_property(self.element, "datumfit/kept"))

    @property
    def holds_annotations(self) -> bool:
        """Whether its items are in the project."""
        return self.element.get("type") == "annotation"

    @cached_property
    def obstacle(self) -> str:
        """Why it has no file to move. A server's source may hold a password, and is not shown."""
        if self.source:
            found = os.path.exists(self.source.path)
            return "" if found else say("Its file {0} is missing.", self.source.path)
        if self.element.get("embedded") == "1":
            return say("It belongs to the project {0}.", self.element.get("project", ""))
        if self.provider == "memory":
            return say("It is in memory, so the project holds none of its features.")
        if self.provider == "virtual":
            return say("It is a query on other layers.")
        if "attachment:" in self.text:
            return say("It is packed into the project. Save it as a file first.")
        return say("It is on a server, or is not a file.")

    @property
    def fields(self) -> tuple[str, ...]:
        """Those that a delimited text's geometry is made of: WKT, or X, Y and perhaps Z."""
        if self.provider != "delimitedtext" or not self.is_spatial:
            return ()
        named = dict(re.findall(r"[?&](wkt|[xyz])Field=([^&]+)", self.text))
        keys = ["wkt"] if "wkt" in named else "xyz"
        return tuple(unquote(named[key]) for key in keys if key in named)

    @property
    def names(self) -> list[str]:
        """Of all its fields."""
        return [each.get("field", "") for each in self.element.findall("aliases/alias")]

    def unmoved_fields(self, layers: Sequence[Layer]) -> list[str]:
        """Those that a join brings from one of the `layers`, or a text's beside X, Y and Z."""
        if self.provider == "delimitedtext":
            return [name for name in self.names if name not in self.fields]
        found = []
        for join in self.element.findall("vectorjoins/join"):
            for other in (each for each in layers if each.id == join.get("joinLayerId")):
                prefix = join.get("customPrefix", f"{other.name}_")
                found += [prefix + name for name in other.names]
        return found

    @property
    def encoding(self) -> str:
        """That in which its text is read."""
        return next((each.get("encoding", "") for each in self.element.findall("provider")), "")

    def style(self, version: str) -> str:
        """As a .qml file has it."""
        style = Element("qgis", self.element.attrib, version=version)
        style.extend(child for child in self.element if child.tag not in _NOT_STYLE)
        return xml_of(style)

    def reads(self, other: Layer) -> bool:
        """Whether this virtual layer's query names that layer."""
        names = (rf"(?<!\w){re.escape(name)}(?!\w)" for name in (other.id, other.name) if name)
        return any(re.search(name, unquote(self.text), re.IGNORECASE) for name in names)

    def arrive(self, route: Route) -> None:
        """Give it the target's CRS, and have QGIS find its extent afresh."""
        element, crs = self.element, crs_of(route.parameters.target)
        if element.find("srs") is None:
            element.append(Element("srs"))
        for holder in (*element.findall("srs"), *element.findall("resourceMetadata/crs")):
            if holder.tag == "srs" or crs_in(holder).isValid():
                put_crs(holder, crs)
        drop(element, "extent", "extent3D", "wgs84extent")
        drop_heights(element, route)
        if self.provider in ("delimitedtext", "memory"):
            code = "" if crs.authid().startswith("USER:") else crs.authid()
            for source in element.findall("datasource"):
                source.text = _CRS_IN_SOURCE.sub(f"crs={code}", source.text or "")
        for options in element.findall("customproperties/Option"):
            stale = (_WHOLE_CRS, "datumfit/origin_state")
            options[:] = [option for option in options if option.get("name") not in stale]
            if self.is_kept and isinstance(crs, CompoundCrs):
                whole = {"type": "QString", "name": _WHOLE_CRS, "value": crs.system.wkt}
                options.append(Element("Option", whole))


def layers_in(root: Element, folder: Path) -> list[Layer]:
    """With the project's own annotation layer. `folder` is the project's."""
    elements = (*root.findall("projectlayers/maplayer"), *root.findall("main-annotation-layer"))
    return [_layer(element, folder) for element in elements if element.get("type") != "group"]


def _layer(element: Element, folder: Path) -> Layer:
    provider, text = element.findtext("provider", "").strip(), element.findtext("datasource", "")
    id_ = element.findtext("id") or element.get("id", "")
    inner = embedded_sources(text, folder) if provider == "virtual" else []
    name, source = element.findtext("layername") or id_, source_of(provider, text, folder)
    return Layer(element, id_, name, provider, text, source, inner, _whole_crs(element))


def _whole_crs(element: Element) -> Crs:
    """With the vertical part, which QGIS from 3.38 and DatumFit before it store apart."""
    crs, heights = crs_in(element.find("srs")), system_of(crs_in(element.find("verticalCrs")))
    text = _property(element, _WHOLE_CRS)
    if crs.isValid() and heights.wkt:
        text = compound(system_of(crs), heights).wkt
    whole = from_wkt(text)
    if not (whole.isValid() and same_crs(from_wkt(system_of(whole).horizontal.wkt), crs)):
        return crs
    whole.setCoordinateEpoch(crs.coordinateEpoch())
    return whole


def _property(element: Element, name: str) -> str:
    options = element.iterfind("customproperties/Option/Option")
    return next((option.get("value", "") for option in options if option.get("name") == name), "")
