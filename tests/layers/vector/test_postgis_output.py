"""A PostGIS output is all or nothing, in a real server."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsProject, QgsVectorLayer

from support.jobs import SITE, Cancelling, Log, define, shift, transform, warned
from support.layers import point_layer, vertices
from support.postgis import running_server

pytestmark = pytest.mark.usefixtures("provider")
UTM = "EPSG:25832"
TABLES = "SELECT tablename FROM pg_tables WHERE schemaname = 'public' AND tablename !~ '^spatial'"
EARLIER = "CREATE TABLE moved (id int PRIMARY KEY, geom geometry(Point, 4326)); "
EARLIER += "INSERT INTO moved VALUES (7, 'POINT(1 2)')"


@pytest.fixture(scope="module")
def server():
    with running_server() as started:
        yield started


@pytest.fixture
def database(server):
    server.run(f'DROP TABLE IF EXISTS moved, keyed, "it\'s; --" CASCADE; {EARLIER}')
    yield server
    QgsProject.instance().clear()


def is_untouched(database):
    return database.run(TABLES) + database.run("SELECT id FROM moved") == ["moved", "7"]


@pytest.mark.parametrize("prefix", ["postgres://", "postgis:"])
@pytest.mark.parametrize("table", ["moved", "it's; --"])
def test_the_table_arrives_whole(database, prefix, table):
    output, parameters = prefix + database.uri(table), shift(5, target_crs=UTM)
    for _ in range(2):
        result = transform(point_layer(SITE), parameters, OUTPUT=output)
    layer = QgsVectorLayer(database.uri(table), "", "postgres")
    assert vertices(layer) == pytest.approx(SITE + 5, abs=1e-9) and layer.crs().authid() == UTM
    assert set(database.run(TABLES)) == {"moved", table}
    assert result["OUTPUT"] == output and not result["log"].warnings


@pytest.mark.parametrize("fault", ["Cancelled", "duplicate key", "cannot be in"])
def test_a_late_failure_keeps_the_earlier_table(database, fault):
    points, ids = np.tile([9.0, 48.0, 0.0], (3000, 1)), list(range(3000))
    ids[-1] = 0 if fault == "duplicate key" else ids[-1]
    points[-1, 1] = 480 if fault == "cannot be in" else 48
    parameters = define(TX=1, SOURCE_CRS="EPSG:4326", TARGET_CRS=UTM)
    output = "postgres://" + database.uri("moved", "password='secret' key='id'")
    log = Cancelling(after=20) if fault == "Cancelled" else Log()
    with pytest.raises(QgsProcessingException, match=fault) as raised:
        transform(point_layer(points, "EPSG:4326", id=ids), parameters, OUTPUT=output, log=log)
    assert is_untouched(database) and "secret" not in str(raised.value)


def test_a_table_that_a_view_needs_is_noticed_before_the_work(database):
    database.run("CREATE VIEW seen AS SELECT * FROM moved")
    log = Log()
    with pytest.raises(QgsProcessingException, match="view seen depends"):
        transform(point_layer(SITE), shift(5), OUTPUT="postgis:" + database.uri("moved"), log=log)
    assert is_untouched(database) and log.progress() == 0


def test_a_server_that_is_not_there_is_an_error(database, tmp_path):
    output = "postgis:" + database.uri("moved").replace(database.folder, str(tmp_path))
    with pytest.raises(QgsProcessingException, match="Check the connection"):
        transform(point_layer(SITE), shift(5), OUTPUT=output)


def test_an_input_table_keeps_its_keys_and_is_never_the_output(database, tmp_path):
    layer = QgsVectorLayer(database.uri("moved"), "", "postgres")
    parameters = define(TX=1, SOURCE_CRS="EPSG:4326", TARGET_CRS="EPSG:4258")
    with pytest.raises(QgsProcessingException, match="also an input"):
        transform(layer, parameters, OUTPUT="postgis:" + database.uri("moved"))
    assert is_untouched(database)
    transform(layer, parameters, OUTPUT="postgis:" + database.uri("keyed"))
    assert database.run("SELECT to_jsonb(keyed) - 'geom' FROM keyed") == ['{"id": 7}']
    path = transform(layer, parameters, OUTPUT=str(tmp_path / "a.gpkg"))["OUTPUT"]
    assert [feature.id() for feature in QgsVectorLayer(path).getFeatures()] == [7]


def test_a_loaded_table_shows_the_new_data(database):
    output, parameters = "postgis:" + database.uri("moved"), shift(5, target_crs=UTM)
    transform(point_layer(SITE[:2]), parameters, OUTPUT=output)
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(database.uri("moved"), "", "postgres"))
    assert layer.featureCount() == 2
    transform(point_layer(SITE), parameters, OUTPUT=output)
    assert layer.featureCount() == 5 and vertices(layer) == pytest.approx(SITE + 5, abs=1e-9)


def test_a_crs_that_the_database_lacks_gets_a_warning(database):
    parameters = shift(5, target_crs="PROJ:+proj=tmerc +lon_0=9.1 +ellps=GRS80")
    log = transform(point_layer(SITE), parameters, OUTPUT="postgis:" + database.uri("moved"))["log"]
    assert "spatial_ref_sys" in log.warning("lossy-format")


def test_a_table_keeps_its_constraints_in_the_server_and_out_of_it(database, tmp_path):
    database.run(
        "CREATE TABLE keyed (id serial PRIMARY KEY, geom geometry(Point, 25832), tag varchar "
        "NOT NULL UNIQUE DEFAULT 'it''s \\', size int DEFAULT -3 CHECK (size < 9), "
        "UNIQUE (tag, size)); "
        "CREATE INDEX sized ON keyed (size); CREATE INDEX ON keyed USING gist (geom); "
        "COMMENT ON TABLE keyed IS 'a''b'; COMMENT ON COLUMN keyed.size IS 'mm'; "
        "INSERT INTO keyed (geom) VALUES ('POINT(500000 5400000)')"
    )
    layer = QgsVectorLayer(database.uri("keyed"), "", "postgres")
    parameters = define(TX=1, SOURCE_CRS=UTM, TARGET_CRS=UTM)
    stored = transform(layer, parameters, OUTPUT=str(tmp_path / "out.gpkg"))
    assert "lossy-format" not in warned(stored)
    result = transform(stored["OUTPUT"], parameters, OUTPUT="postgres://" + database.uri("moved"))
    assert "table: CHECK constraints ((size < 9)). " in result["log"].warning("lossy-format")
    for question in (
        "SELECT column_name, is_nullable, column_default FROM information_schema.columns "
        "WHERE table_name = '{0}' AND column_name IN ('tag', 'size') ORDER BY 1",
        "SELECT obj_description('{0}'::regclass), col_description('{0}'::regclass, 4)",
        "SELECT indexdef ~ 'UNIQUE', substring(indexdef, 'btree.*') FROM pg_indexes "
        "WHERE tablename = '{0}' AND indexdef ~ 'btree' ORDER BY 2",
    ):
        assert database.run(question.format("moved")) == database.run(question.format("keyed"))
