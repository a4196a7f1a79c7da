"""Reading a QGIS project, and writing it anew for the moved data.

Only its XML is read and changed. So no data is opened, no server is asked, and all that this QGIS
does not know stays as it is.
"""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from qgis.core import QgsFields

from ...core.crs.account import Account
from ...core.route import Route
from ...formats.atomic import identity
from ...solver import FitWarning
from ...solver.errors import name_some
from ...solver.messages import say
from ..crs.systems import Crs
from ..fields import make_field
from ..vector.styled import styled_fields
from .items import Entry, Gate, Status, Use
from .project_file import Element, companions, read_tree, write_tree
from .project_layers import Layer, layers_in
from .project_paths import Relocation, Source, files_under, named_paths
from .project_stored import follow_labels, follow_points
from .project_views import Follower, changes_unit, follow_annotations, follow_views

_ATTACHMENTS = ".//editWidget[@type='ExternalResource']/config/Option"


@dataclass(frozen=True)
class Project:
    """Its layers that are files, the other `files` that it needs, and its `others` layers."""

    uses: list[Use]
    files: list[Path]
    others: list[Entry]


def read_project(path: Path) -> Project:
    """What a .qgs or a .qgz is made of."""
    path = Path(os.path.abspath(path))
    root, folder = read_tree(path), path.parent
    uses, others, named = [], [], companions(path)
    for layer in layers_in(root, folder):
        named += [source.path for source in layer.inner]
        if layer.source and not layer.obstacle:
            style = layer.style(root.get("version", ""))
            crs = layer.crs if layer.is_spatial else Crs()
            uses.append(
                Use(layer.source.path, layer.source.table, crs, style, layer.fields, layer.encoding)
            )
        elif not (layer.is_kept or layer.holds_annotations):
            others.append(Entry(layer.name, Status.SKIPPED, layer.obstacle))
    for element, _, found in named_paths(root, folder):
        is_store = element.get("name") == "DefaultRoot" and folder in found.parents
        named += files_under(found) if is_store else [found]
    data = {use.path for use in uses}
    files = [
        file
        for file in dict.fromkeys(named)
        if os.path.isfile(file) and file not in data and file.suffix.lower() not in (".qgs", ".qgz")
    ]
    return Project(uses, files, others)


def write_project(
    path: Path,
    output: Path,
    places: Mapping[Path, Path],
    moved: Collection[tuple[Path, str]],
    gate: Gate,
) -> list[FitWarning]:
    """Write the project for its files' new `places`, and say what could not follow.

    `moved` has each input file and table that was moved, with "" for a whole file. The .qgd beside
    a .qgs is written too, since its label positions move: it must not be copied afterwards.
    """
    path, output = Path(os.path.abspath(path)), Path(os.path.abspath(output))
    root, relocation = read_tree(path), Relocation(path.parent, output.parent, places)
    layers, tables = layers_in(root, path.parent), _Moved(moved, relocation)
    gone = [layer for layer in layers if layer.is_spatial and tables.holds(layer.source)]
    follower = Follower(gate, [layer.crs for layer in gone])
    for layer in gone:
        if layer.source and tables.is_guess(layer.source):
            said = say(
                "The layer {0!r} does not name its table, and is taken to show a moved one. Check "
                "its CRS.",
                layer.name,
            )
            follower.warn(said)
    gone += _queries(layers, gone, tables, follower)

    _doubt_styles(gone, layers, root.get("version", ""), follower)
    _doubt_attachments(layers, root, relocation, follower)
    _relink(root, layers, relocation)
    route = gate(Account()) if gone else None
    routes = dict.fromkeys(gone, route) if route else {}
    routes.update(follow_points(root, layers, follower))
    for layer in layers:
        if layer.holds_annotations and (own := follow_annotations(layer.element, follower)):
            routes[layer] = own
    for layer, way in routes.items():
        layer.arrive(way)
    follow_views(root, follower)
    _doubt_the_rest(root, layers, routes, follower)

    labelled = [layer for layer in routes if layer.element.findall("auxiliaryLayer[@key]")]
    write_tree(root, path, output, lambda storage: follow_labels(storage, labelled, follower))
    return list(dict.fromkeys(follower.warnings))


class _Moved:
    """The files and tables that were moved, and that the new project can point to."""

    def __init__(self, moved: Collection[tuple[Path, str]], relocation: Relocation) -> None:
        self._tables: dict[str, set[str]] = {}
        for file, table in moved:
            if relocation.place(file):
                self._tables.setdefault(identity(file), set()).add(table.casefold())

    def holds(self, source: Source | None) -> bool:
        if source is None:
            return False
        tables = self._tables.get(identity(source.path), set())
        return bool(tables & {"", source.table.casefold()} if source.table else tables)

    def is_guess(self, source: Source) -> bool:
        tables = self._tables[identity(source.path)]
        return not (source.table or "" in tables) and len(tables) > 1


def _queries(
    layers: list[Layer], gone: list[Layer], tables: _Moved, follower: Follower
) -> list[Layer]:
    """The virtual layers that now give moved geometries."""
    found = []
    for layer in layers:
        if layer.provider != "virtual" or not layer.is_spatial:
            continue
        if any(map(layer.reads, gone)) or any(map(tables.holds, layer.inner)):
            found += [layer] * follower.is_behind(layer.crs)
            said = say(
                "The virtual layer {0!r} reads moved data. Check its CRS, and any coordinates in "
                "its query.",
                layer.name,
            )
            follower.warn(said)
    return found


def _relink(root: Element, layers: list[Layer], relocation: Relocation) -> None:
    """Point every source and path to its new place.

    QGIS resolves only some relative paths, so one that is not a source keeps its form.
    """
    changes = {}
    for element, key, found in named_paths(root, relocation.old):
        is_relative = (element.get(key, "") if key else element.text or "").startswith(".")
        if is_relative or relocation.place(found):
            changes[element, key] = relocation.spelled(found, is_relative)
    # The layer tree, relations, widgets and layouts repeat a source, as stored or in full.
    full, stored = {}, {}
    for layer in layers:
        if source := layer.source:
            place = relocation.spelled(source.path)
            stored[layer.text] = source.at(place)
            whole = source.at(relocation.spelled(source.path, relative=False))
            full[source.at(source.path.as_posix())] = whole
            if layer.provider == "copc" and not place.lower().endswith(".copc.laz"):
                changes[layer.element.findall("provider")[0], ""] = "pdal"
            elif source.became_geopackage(place):
                changes[layer.element.findall("provider")[0], ""] = "ogr"
        elif layer.inner:
            stored[layer.text] = relocation.virtual(layer.text)
    repeats = {**stored, **full}
    for element in root.iter():
        changes.update({(element, k): repeats[v] for k, v in element.items() if v in repeats})
        if element.tag == "datasource" and element.text in stored:
            changes[element, ""] = stored[element.text or ""]
    changes.update({(flag, ""): "false" for flag in root.findall("properties/Paths/Absolute")})
    for (element, key), value in changes.items():
        if key:
            element.set(key, value)
        else:
            element.text = value


def _doubt_styles(gone: list[Layer], layers: list[Layer], version: str, follower: Follower) -> None:
    """A mover rewrites only a table's own fields, and of a text file only the coordinates."""
    for layer in gone:
        fields = QgsFields()
        for name in layer.unmoved_fields(layers):
            fields.append(make_field(name, float))
        if not fields.count():
            continue
        styled = styled_fields(fields, None, [layer.style(version)])
        used = {*styled.angles, *styled.obscure, *chain.from_iterable(styled.positions)}
        if used:
            said = say(
                "The style of {0!r} takes rotations or positions from fields that were not "
                "changed: {1}. Check them.",
                layer.name,
                name_some([fields[index].name() for index in sorted(used)]),
            )
            follower.warn(said)


def _doubt_attachments(
    layers: list[Layer], root: Element, relocation: Relocation, follower: Follower
) -> None:
    """Only the data says which files a field names from the project's folder."""
    names = [
        layer.name
        for layer in layers
        if layer.element.findall(f"{_ATTACHMENTS}/Option[@name='RelativeStorage'][@value='1']")
    ]
    has_home = any(home.get("path", "").strip("./") for home in root.findall("homePath"))
    if names and not has_home and relocation.place(relocation.old) is None:
        said = say(
            "Attachments of {0} are named from the project's folder, and not all its files came "
            "along. Copy them, or move the whole folder.",
            name_some(names),
        )
        follower.warn(said)


def _doubt_the_rest(
    root: Element, layers: list[Layer], routes: Mapping[Layer, Route], follower: Follower
) -> None:
    behind = [
        layer.name
        for layer in layers
        if layer not in routes
        and layer.is_spatial
        and not (layer.provider == "memory" or layer.holds_annotations)
        and layer.crs.isValid()
        and follower.is_behind(layer.crs)
    ]
    if behind:
        said = say(
            "These layers stay in their old CRS: {0}. QGIS draws them by its own transformation, "
            "so they may not line up with the moved ones.",
            name_some(behind),
        )
        follower.warn(said)
    setup = root.findtext("properties/DatumFit/setup", "")
    if control := [layer.name for layer in routes if layer.id and layer.id in setup]:
        said = say(
            "DatumFit's set-up takes control from {0}, which moved. To fit again, open the "
            "original project.",
            name_some(control),
        )
        follower.warn(said)
    for layer in routes:
        values = {v for e in layer.element.iter() for v in (e.text or "", *e.attrib.values())}
        code = layer.crs.authid()
        if code and any(f"'{code}'" in value for value in values):
            said = say("An expression of {0!r} names its old CRS, {1}. Check it.", layer.name, code)
            follower.warn(said)
        is_sized = "MapUnit" in values and follower.is_behind(layer.crs)
        if is_sized and (route := follower.route(layer.crs)) and changes_unit(route):
            said = say("The style of {0!r} has sizes in map units, which changed.", layer.name)
            follower.warn(said)
