"""Projects that QGIS wrote are moved, and opened in QGIS again."""

import json
import shutil
import zipfile
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import gdal
from qgis import core
from qgis.core import (
    QgsGeometry,
    QgsPalLayerSettings,
    QgsPoint,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsReferencedRectangle,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtXml import QDomDocument

from datumfit.core.door.data import route_for
from datumfit.layers.control import opened
from datumfit.layers.crs.systems import Crs, same_crs, system_of
from datumfit.layers.job import project_file
from datumfit.layers.job.items import Status
from datumfit.layers.job.project import read_project, write_project
from datumfit.layers.job.project_paths import Relocation, source_of
from datumfit.solver import DatumFitError
from support.layers import point_layer, vertices
from support.solutions import solved

OLD, NEW = "EPSG:31467", "EPSG:25832"
HERE, THERE = np.array([3_500_000.0, 5_400_000.0]), np.array([499_900.0, 5_398_300.0])
BOX = QgsRectangle(*HERE, *(HERE + np.array([200, 100])))
FOOT, IN_FEET = 1200 / 3937, "PROJ:+proj=utm +zone=32 +ellps=GRS80 +units=us-ft"


def expected(points, turn=0.0, unit=1.0):
    """The job's transformation, which turns anticlockwise about HERE."""
    plan = np.atleast_2d(points)[:, :2] - HERE
    turned = (plan[:, 0] + 1j * plan[:, 1]) * np.exp(1j * np.radians(turn))
    return (np.column_stack([turned.real, turned.imag]) + THERE) / unit


@cache
def gate_for(turn=0.0, old=OLD, new=NEW, unit=1.0):
    source = HERE + np.array([(0, 0), (900, 0), (900, 700), (-100, 800)])
    target, new = expected(source, turn, unit), system_of(Crs(new)).wkt
    parameters = solved(source, target, (old, new), model="similarity-2d").parameters

    def gate(account):
        if account.system and account.system.same_as(parameters.target.system):
            return None
        return route_for(parameters, account)

    return gate


class Job:
    """An old folder and a new one, with the projects that were opened."""

    def __init__(self, folder):
        self.old, self.new, self.opened = folder / "old", folder / "new", []
        self.old.mkdir()
        self.new.mkdir()
        self.places, self.moved = {}, set()
        self.project = self.blank()
        self.project.setCrs(Crs(OLD))

    def blank(self):
        self.opened.append(QgsProject())
        return self.opened[-1]

    def table(self, name, table, moves=True):
        """One point, and its counterpart."""
        for folder, point, crs in ((self.old, HERE, OLD), (self.new, THERE, NEW)):
            point, crs = (point, crs) if moves else (HERE, OLD)
            shape = {"type": "Point", "coordinates": point.tolist()}
            feature = {"type": "Feature", "properties": {"no": 1, "pic": "a"}, "geometry": shape}
            mode = "-update" if (folder / name).exists() else ""
            options = f"{mode} -nln {table} -a_srs {crs}"
            gdal.VectorTranslate(str(folder / name), json.dumps(feature), options=options)
        self.along(name, table if moves else None)

    def vector(self, name, table="t"):
        if not (self.old / name).exists():
            self.table(name, table)
        return self.add(QgsVectorLayer(f"{self.old / name}|layername={table}", table))

    def file(self, name, text=""):
        (self.old / name).parent.mkdir(exist_ok=True)
        (self.old / name).write_text(text)
        return str(self.old / name)

    def along(self, name, table=None, new_name=None):
        place = self.places[self.old / name] = self.new / (new_name or name)
        if not place.exists():
            place.parent.mkdir(exist_ok=True)
            shutil.copyfile(self.old / name, place)
        self.moved |= set() if table is None else {(self.old / name, table)}

    def add(self, layer):
        assert self.project.addMapLayer(layer)
        return layer

    def layout_map(self, crs=None):
        layout = core.QgsPrintLayout(self.project)
        layout.initializeDefaults()
        layout.setName(f"Plan {len(self.project.layoutManager().layouts())}")
        item = core.QgsLayoutItemMap(layout)
        layout.addLayoutItem(item)
        item.attemptResize(core.QgsLayoutSize(200, 100))
        item.setCrs(Crs(crs or ""))
        item.setExtent(BOX)
        self.project.layoutManager().addLayout(layout)
        return item

    def bookmark(self, name, crs=OLD):
        mark = core.QgsBookmark()
        mark.setName(name)
        mark.setExtent(QgsReferencedRectangle(BOX, Crs(crs)))
        self.project.bookmarkManager().addBookmark(mark)

    def save(self, name="p.qgz"):
        assert self.project.write(str(self.old / name))
        return self.old / name

    def run(self, path, gate=None):
        """The new project as QGIS opens it, and the warnings as one text."""
        before, output = path.read_bytes(), self.new / path.name
        warnings = write_project(path, output, self.places, self.moved, gate or gate_for())
        assert path.read_bytes() == before
        again = self.blank()
        assert again.read(str(output))
        return again, "\n".join(warning.message for warning in warnings)


@pytest.fixture
def job(tmp_path, qgis_app):
    made = Job(tmp_path.resolve())
    yield made
    for project in made.opened:
        project.clear()
        sip.delete(project)


def corners(box):
    return np.array([(box.xMinimum(), box.yMinimum()), (box.xMaximum(), box.yMaximum())])


def near(found, wanted, gap=1e-4):
    np.testing.assert_allclose(np.ravel(found), np.ravel(wanted), rtol=0, atol=gap)


def map_of(project, name="Plan 0"):
    return project.layoutManager().layoutByName(name).referenceMap()


@pytest.mark.parametrize(("name", "absolute"), [("p.qgz", False), ("p.qgs", True)])
def test_a_project_opens_on_the_moved_data(job, name, absolute):
    job.table("net.gpkg", "pipes")
    job.table("net.gpkg", "valves")
    pipes, valves = job.vector("net.gpkg", "pipes"), job.vector("net.gpkg", "valves")
    svg, form = job.file("art/v&ü.svg", "<svg/>"), job.file("form.ui", "<ui/>")
    photo = job.file("photos/1.jpg")
    pipes.renderer().symbol().changeSymbolLayer(0, core.QgsSvgMarkerSymbolLayer(svg))
    config = pipes.editFormConfig()
    config.setUiForm(form)
    config.setInitCode("if a < b:\n\tpass")
    pipes.setEditFormConfig(config)
    pictures = {"DefaultRoot": str(job.old / "photos"), "RelativeStorage": 2}
    pipes.setEditorWidgetSetup(2, core.QgsEditorWidgetSetup("ExternalResource", pictures))
    pipes.setSubsetString("no < 5")
    join = core.QgsVectorLayerJoinInfo()
    join.setJoinLayer(valves)
    join.setJoinFieldName("no")
    join.setTargetFieldName("no")
    pipes.addJoin(join)
    relation = core.QgsRelation(core.QgsRelationContext(job.project))
    relation.setId("r")
    relation.setName("r")
    relation.setReferencedLayer(pipes.id())
    relation.setReferencingLayer(valves.id())
    relation.addFieldPair("no", "no")
    job.project.relationManager().addRelation(relation)
    job.project.writeEntryBool("Paths", "/Absolute", absolute)
    job.project.setTrustLayerMetadata(True)
    job.project.setEllipsoid(Crs(OLD).ellipsoidAcronym())
    path = job.save(name)

    found = read_project(path)
    assert {(use.path, use.table, use.crs.authid()) for use in found.uses} == {
        (job.old / "net.gpkg", table, OLD) for table in ("pipes", "valves")
    }
    assert {str(f) for f in found.files if not f.name.startswith("p")} == {svg, form, photo}
    assert found.others == []
    style, bare = QDomDocument(), point_layer([(0, 0, 0)])
    style.setContent(next(use.style for use in found.uses if use.table == "pipes"))
    assert bare.importNamedStyle(style)[0]
    assert bare.renderer().symbol().symbolLayer(0).layerType() == "SvgMarker"

    for file in found.files:
        job.along(file.relative_to(job.old))
    again, said = job.run(path)
    new = again.mapLayer(pipes.id())
    assert said == "" and set(again.mapLayers()) == {pipes.id(), valves.id()}
    assert new.source().startswith(str(job.new / "net.gpkg")) and new.subsetString() == "no < 5"
    assert (again.crs().authid(), new.crs().authid()) == (NEW, NEW)
    assert again.ellipsoid() == Crs(NEW).ellipsoidAcronym()
    near(corners(again.mapLayer(valves.id()).extent()), [THERE, THERE])
    assert next(new.getFeatures())["valves_pic"] == "a"
    assert again.relationManager().relation("r").isValid()
    assert new.renderer().symbol().symbolLayer(0).path() == str(job.new / "art/v&ü.svg")
    assert new.editFormConfig().uiForm() == str(job.new / "form.ui")
    assert new.editFormConfig().initCode() == "if a < b:\n\tpass"
    assert new.editorWidgetSetup(2).config()["DefaultRoot"] == str(job.new / "photos")
    root = project_file.read_tree(job.new / name)
    assert str(job.old) not in project_file.xml_of(root)
    assert all(e.text.startswith("./net.gpkg") for e in root.iterfind("*/maplayer/datasource"))


def test_each_kind_of_source_finds_its_data(job):
    job.table("a.gpkg", "moved")
    job.table("a.gpkg", "left", moves=False)
    moved, left = job.vector("a.gpkg", "moved"), job.vector("a.gpkg", "left")
    away = job.vector("away.gpkg")
    del job.places[job.old / "away.gpkg"]
    job.file("a b%.csv", "x,y\n{},{}\n".format(*HERE))
    (job.new / "a b%.csv").write_text("x,y\n{},{}\n".format(*THERE))
    job.along("a b%.csv", "")
    address = QUrl.fromLocalFile(str(job.old / "a b%.csv")).toEncoded().data().decode()
    text = job.add(QgsVectorLayer(f"{address}?xField=x&yField=y&crs={OLD}", "c", "delimitedtext"))
    job.file("r.asc", "ncols 2\nnrows 1\nxllcorner {}\nyllcorner {}\ncellsize 1\n1 2".format(*HERE))
    gdal.Translate(str(job.new / "r.tif"), str(job.old / "r.asc"), options="-a_ullr 5 7 7 6")
    job.along("r.asc", "", "r.tif")
    raster = job.add(QgsRasterLayer(str(job.old / "r.asc"), "r"))
    with zipfile.ZipFile(job.old / "z.zip", "w") as archive:
        archive.writestr("z.geojson", '{"type": "Point", "coordinates": [9, 48]}')
    job.along("z.zip")
    zipped = job.add(QgsVectorLayer(f"/vsizip/{job.old}/z.zip/z.geojson", "z"))
    query = job.add(QgsVectorLayer(f"?layer=ogr:{job.old}/a.gpkg:v:UTF-8", "query", "virtual"))
    path = job.save()
    again, said = job.run(path)

    new = {old: again.mapLayer(old.id()) for old in job.project.mapLayers().values()}
    assert [layer.name() for layer in new.values() if not layer.isValid()] == []
    for layer in (moved, text, query):
        assert new[layer].crs().authid() == NEW
        near(vertices(new[layer])[0, :2], THERE)
    for layer, folder in ((left, job.new), (away, job.old)):
        assert new[layer].crs().authid() == OLD and new[layer].source().startswith(str(folder))
    assert (new[raster].source(), new[raster].crs().authid()) == (str(job.new / "r.tif"), NEW)
    near(corners(new[raster].extent()), [5, 6, 7, 7])
    assert new[zipped].source().startswith(f"/vsizip/{job.new}/z.zip")
    assert "stay in their old CRS: left, t." in said and "virtual layer 'query'" in said


def test_layers_that_are_no_files_are_named_and_stay(job):
    gone, served = job.vector("gone.gpkg", "gone"), job.vector("served.gpkg", "served")
    job.add(QgsVectorLayer(f"Point?crs={OLD}", "scratch", "memory"))
    path, uri = job.save("p.qgs"), "dbname='gis' service='none' password='secret' table=\"t\""
    root = project_file.read_tree(path)
    element = root.find(f"projectlayers/maplayer[id='{served.id()}']")
    element.find("datasource").text, element.find("provider").text = uri, "postgres"
    path.write_text(project_file.xml_of(root), "utf-8")
    job.project.removeMapLayer(gone)
    (job.old / "gone.gpkg").unlink()

    found = read_project(path)
    reasons = {entry.name: entry.reason for entry in found.others}
    assert found.uses == [] and {entry.status for entry in found.others} == {Status.SKIPPED}
    assert "missing" in reasons["gone"] and "memory" in reasons["scratch"]
    assert "server" in reasons["served"] and "secret" not in reasons["served"]
    warnings = write_project(path, job.new / "p.qgs", {}, (), gate_for())
    after = project_file.read_tree(job.new / "p.qgs").find("*/maplayer[provider='postgres']")
    assert project_file.xml_of(after) == project_file.xml_of(element)
    assert "served" in warnings[0].message


@pytest.mark.parametrize(
    ("provider", "form", "table"),
    [
        ("ogr", "{}|layername=a b|subset=x = 'p|q'", "a b"),
        ("gdal", "GPKG:{}:tiles", "tiles"),
        ("gdal", 'NETCDF:"{}":depth', "depth"),
        ("mdal", 'Ugrid:"{}":mesh', "mesh"),
        ("spatialite", "dbname='{}' table=\"t\" (geom)", "t"),
        ("gpx", "{}?type=track", ""),
        ("pdal", "{}", ""),
        ("", "type=mbtiles&url={}", ""),
    ],
)
def test_a_source_changes_only_in_its_path(tmp_path, provider, form, table):
    source = source_of(provider, form.format("../d/a.b"), tmp_path / "job")
    assert (source.path, source.table) == (tmp_path / "d/a.b", table)
    assert source.at("./e.b") == form.format("./e.b")


@pytest.mark.parametrize(
    "text", ["/vsicurl/https://example.org/a.tif", "/vsizip//vsis3/b/a.zip/a", "PG:dbname=a", ""]
)
def test_an_address_is_no_file(tmp_path, text):
    assert [source_of(provider, text, tmp_path) for provider in ("ogr", "gdal")] == [None, None]


@pytest.mark.parametrize("text", ["Z:/gis/a.shp", "/gis/absent/a.shp"])
def test_another_computers_path_stays(tmp_path, text):
    source = source_of("ogr", text, tmp_path)
    assert source.at(Relocation(tmp_path, tmp_path / "new", {}).spelled(source.path)) == text


@settings(max_examples=40)
@given(st.text("aü &%#?'\\=+;", min_size=1), st.sampled_from(range(3)))
def test_any_name_survives_its_spelling(tmp_path_factory, name, kind):
    provider, text = (
        ("delimitedtext", "file:./a.csv?type=csv"),
        ("spatialite", "dbname='./a.db' table=\"t\""),
        ("wms", "type=mbtiles&url=file:///a.mbtiles"),
    )[kind]
    folder = tmp_path_factory.getbasetemp()
    spelled = source_of(provider, text, folder).at(f"./{name}")
    assert source_of(provider, spelled, folder).path == folder / name


@pytest.mark.parametrize(("turn", "new", "unit"), [(0, NEW, 1), (30, IN_FEET, FOOT)])
def test_views_bookmarks_and_annotations_follow(job, turn, new, unit):
    project, area = job.project, QgsReferencedRectangle(BOX, Crs(OLD))
    project.viewSettings().setDefaultViewExtent(area)
    project.viewSettings().setPresetFullExtent(area)
    for name, crs in (("site", OLD), ("there", new), ("web", "EPSG:3857")):
        job.bookmark(name, crs)
    note = core.QgsHtmlAnnotation()  # newer QGIS turns the other kinds into items as it reads
    note.setMapPosition(QgsPointXY(*HERE))
    note.setMapPositionCrs(Crs(OLD))
    project.annotationManager().addAnnotation(note)
    sketch, line = project.mainAnnotationLayer(), corners(BOX)
    sketch.setCrs(Crs(OLD))
    words = core.QgsAnnotationPointTextItem("a", QgsPointXY(*line[1]))
    words.setAngle(40)
    curve = core.QgsLineString([QgsPoint(*point) for point in line])
    ids = [sketch.addItem(item) for item in (words, core.QgsAnnotationLineItem(curve))]
    own = job.add(
        core.QgsAnnotationLayer(
            "own", core.QgsAnnotationLayer.LayerOptions(project.transformContext())
        )
    )
    own.setCrs(Crs(OLD))
    marker = own.addItem(core.QgsAnnotationMarkerItem(QgsPoint(*line[1])))
    again, said = job.run(job.save(), gate_for(turn, OLD, new, unit))

    outline = expected([(x, y) for x in line[:, 0] for y in line[:, 1]], turn, unit)
    marks = {mark.name(): mark.extent() for mark in again.bookmarkManager().bookmarks()}
    views = again.viewSettings()
    for box in (views.defaultViewExtent(), views.presetFullExtent(), marks["site"]):
        near(corners(box), [outline.min(axis=0), outline.max(axis=0)])
        assert same_crs(box.crs(), Crs(new))
    near([corners(marks["there"]), corners(marks["web"])], [line, line])
    assert len(said.splitlines()) == 1 and said.startswith("The bookmark 'web' stays")
    (note,) = again.annotationManager().annotations()
    near(list(note.mapPosition()), THERE / unit)
    sketch, own = again.mainAnnotationLayer(), again.mapLayer(own.id())
    assert all(same_crs(c, Crs(new)) for c in (note.mapPositionCrs(), sketch.crs(), own.crs()))
    words, curve = map(sketch.item, ids)
    for point in (words.point(), own.item(marker).geometry()):
        near([point.x(), point.y()], expected(line[1], turn, unit))
    assert words.angle() == pytest.approx(40 - turn, abs=1e-4)
    found = QgsGeometry(curve.geometry().clone()).asPolyline()
    near([list(point) for point in found], expected(line, turn, unit))


def test_the_desktops_view_follows(job):
    from qgis.gui import QgsMapCanvas

    canvas, document = QgsMapCanvas(), QDomDocument()
    canvas.setDestinationCrs(Crs(OLD))
    canvas.setExtent(BOX)
    path = job.save("p.qgs")
    document.setContent(path.read_bytes())
    canvas.writeProject(document)
    path.write_text(document.toString(), "utf-8")
    job.run(path)
    document.setContent((job.new / "p.qgs").read_bytes())
    settings_ = core.QgsMapSettings()
    settings_.readXml(document.elementsByTagName("mapcanvas").item(0))
    assert settings_.destinationCrs().authid() == NEW
    near(corners(settings_.extent()), expected(corners(BOX)))


@pytest.mark.parametrize(("turn", "new", "unit"), [(0, NEW, 1), (30, IN_FEET, FOOT)])
def test_a_layout_map_keeps_its_scale_and_says_how_to_turn_it(job, turn, new, unit):
    old = job.layout_map()
    old.setMapRotation(10)
    job.layout_map(OLD)
    job.layout_map("EPSG:3857")
    again, said = job.run(job.save(), gate_for(turn, OLD, new, unit))
    first, second, web = (map_of(again, f"Plan {number}") for number in range(3))
    for item in (first, second):
        assert same_crs(item.crs(), Crs(new)) and item.scale() == pytest.approx(1000, rel=1e-5)
        near(corners(item.extent()).mean(axis=0), expected(corners(BOX).mean(axis=0), turn, unit))
    assert (first.mapRotation(), second.mapRotation()) == (10, 0)
    assert ("add 30.00° to its rotation" in said) == bool(turn)
    first.setMapRotation(10 + turn)
    before, after = ([(p.x(), p.y()) for p in m.visibleExtentPolygon()] for m in (old, first))
    near(after, expected(before, turn, unit))
    near(corners(web.extent()), corners(BOX))
    assert web.crs().authid() == "EPSG:3857" and "layout 'Plan 2' stays" in said


def test_a_layout_map_keeps_its_scale_in_degrees(job):
    source = HERE + np.array([(0, 0), (900, 0), (900, 700), (-100, 800)])
    way = core.QgsCoordinateTransform(Crs(NEW), Crs("EPSG:4258"), job.project)
    target = np.array([list(way.transform(QgsPointXY(*point))) for point in expected(source)])
    parameters = solved(source, target, (OLD, "EPSG:4258"), model="similarity-2d").parameters
    job.layout_map()
    again, _ = job.run(job.save(), lambda account: route_for(parameters, account))
    assert map_of(again).scale() == pytest.approx(1000, rel=1e-6)
    middle = way.transform(QgsPointXY(*expected(corners(BOX).mean(axis=0))[0]))
    near(corners(map_of(again).extent()).mean(axis=0), list(middle), 1e-7)


@pytest.mark.parametrize("crs", ["", "EPSG:3857"])
def test_a_site_grid_takes_along_only_a_project_that_is_in_it(job, crs):
    job.project.setCrs(Crs(crs))
    job.vector("a.gpkg").setCrs(Crs())
    job.layout_map()
    again, said = job.run(job.save(), gate_for(0, ""))
    assert again.crs().authid() == (crs or NEW) == map_of(again).crs().authid()
    near(corners(map_of(again).extent()), corners(BOX) if crs else expected(corners(BOX)))
    assert ("The project's CRS stays" in said) == bool(crs)


@pytest.mark.parametrize("name", ["p.qgz", "p.qgs"])
def test_labels_that_were_placed_by_hand_follow(job, name):
    layer = job.vector("a.gpkg")
    storage = job.project.auxiliaryStorage()
    layer.setAuxiliaryLayer(storage.createAuxiliaryLayer(layer.fields()[1], layer))
    layer.setLabeling(core.QgsVectorLayerSimpleLabeling(QgsPalLayerSettings()))
    kinds = QgsPalLayerSettings.Property
    values = {kinds.PositionX: HERE[0] + 5, kinds.PositionY: HERE[1], kinds.LabelRotation: 10}
    indexes = [core.QgsAuxiliaryLayer.createProperty(kind, layer) for kind in values]
    names = [layer.fields()[index].name() for index in indexes]
    layer.startEditing()
    for index, value in zip(indexes, values.values()):
        assert layer.changeAttributeValue(1, index, float(value))
    layer.commitChanges()
    again, said = job.run(job.save(name), gate_for(30))
    feature = next(again.mapLayer(layer.id()).getFeatures())
    near([feature[name] for name in names[:2]], expected(HERE + np.array([5, 0]), 30))
    assert "turned by hand" in said


def test_the_stored_points_follow_in_their_own_unit(job):
    points = np.array([(*HERE, 100.0), (*(HERE + 50), 200.0)])
    layer = job.add(point_layer(points, OLD, "control", id=["a", "b"], unit_z=["ft", "ft"]))
    opened.mark_opened(layer, job.file("control.txt"))
    job.project.writeEntry("DatumFit", "setup", json.dumps({"source": {"layer": layer.id()}}))
    opened._Keeper(job.project)
    path = job.save()
    assert read_project(path).others == []
    again, said = job.run(path, gate_for(30))
    opened._Keeper(again)
    new = again.mapLayer(layer.id())
    near(vertices(new), np.column_stack([expected(points, 30), points[:, 2] * 0.3048]))
    assert [f.attributes() for f in new.getFeatures()] == [["a", "m"], ["b", "m"]]
    assert new.crs().authid() == NEW and not opened.origin_of(new)
    assert "set-up takes control from control" in said


def test_what_cannot_follow_is_named(job):
    layer = job.vector("a.gpkg")
    layer.setDisplayExpression(f"x(transform($geometry, '{OLD}', 'EPSG:4326'))")
    layer.renderer().symbol().setSizeUnit(core.QgsUnitTypes.RenderUnit.RenderMapUnits)
    layer.setEditorWidgetSetup(
        2, core.QgsEditorWidgetSetup("ExternalResource", {"RelativeStorage": 1})
    )
    job.file("photo.jpg")
    job.bookmark("torn")
    formula = core.QgsProperty.fromExpression("3500000")
    key = core.QgsLayoutObject.DataDefinedProperty.MapXMin
    job.layout_map().dataDefinedProperties().setProperty(key, formula)
    path = job.save("p.qgs")
    root = project_file.read_tree(path)
    root.find("Bookmarks/Bookmark").set("extent", "POLYGON((")
    root.append(project_file.Element("mapViewDocks3D"))
    project_file.put_crs(root[-1], Crs(OLD))
    path.write_text(project_file.xml_of(root), "utf-8")
    _, said = job.run(path, gate_for(0, OLD, IN_FEET, FOOT))
    for words in ("names its old CRS", "map units", "Attachments", "'torn'", "3D", "expressions"):
        assert words in said


@pytest.mark.skipif(core.Qgis.QGIS_VERSION_INT < 34000, reason="these came with QGIS 3.40")
def test_what_newer_qgis_stores_follows(job):
    layer, sketch = job.vector("a.gpkg"), job.project.mainAnnotationLayer()
    layer.setVerticalCrs(Crs("EPSG:5783"))
    sketch.setCrs(Crs(OLD))
    box = core.QgsAnnotationRectangleTextItem("a", BOX)
    box.setCalloutAnchor(QgsGeometry.fromPointXY(QgsPointXY(*HERE)))
    id_, path = sketch.addItem(box), job.save()
    assert "DHHN92" in system_of(read_project(path).uses[0].crs).vertical["name"]
    again, said = job.run(path, gate_for(30))
    box, middle = again.mainAnnotationLayer().item(id_), expected(corners(BOX).mean(axis=0), 30)
    near(corners(box.bounds()), middle + np.array([(-100, -50), (100, 50)]))
    near(list(box.calloutAnchor().asPoint()), THERE)
    assert "stay upright" in said


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("p.qgs", '<!DOCTYPE qgis [<!ENTITY a "b">]><qgis>&a;</qgis>', "entities"),
        ("p.qgs", "<qgis><projectlayers>", "broken"),
        ("p.qgs", "<html/>", "not a QGIS project"),
        ("p.qgs", '<qgis version="2.18.1"><projectlayers/></qgis>', "before QGIS 3"),
        ("p.qgs", "<a>" * 300, "levels"),
        ("p.qgs", " " * 2000, "limit"),
        ("p.qgz", "no archive", "Cannot read"),
    ],
    ids=range(7),
)
def test_a_bad_project_is_refused_and_leaves_nothing(job, monkeypatch, name, text, cause):
    monkeypatch.setattr(project_file, "MOST_XML", 1000)
    job.file(name, text)
    with pytest.raises(DatumFitError, match=cause):
        write_project(job.old / name, job.new / name, {}, (), gate_for())
    assert list(job.new.iterdir()) == []


def test_the_input_is_never_the_output(job):
    with pytest.raises(DatumFitError, match="also an input"):
        write_project(job.save(), job.old / "p.qgz", {}, (), gate_for())
