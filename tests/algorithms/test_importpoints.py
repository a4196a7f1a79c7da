import json
import re
import zipfile

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import QgsProcessingException, QgsVectorLayer

from datumfit.formats.pointfile.read import read_points
from support.jobs import SITE, datumfit, estimate, run, seven
from support.layers import EXAMPLES, point_layer, vertices

pytestmark = pytest.mark.usefixtures("provider")


def load(path, **values):
    return run("datumfit:importpoints", INPUT=str(path), **{"OUTPUT": "TEMPORARY_OUTPUT", **values})


def column(layer, name):
    return [feature[name] for feature in layer.getFeatures()]


@pytest.mark.parametrize("folder", ["qgis-points", "survey-point-files"])
def test_every_shared_file_has_the_rows_that_its_source_states(shared_data, folder):
    source = (shared_data / folder / "SOURCE.md").read_text()
    stated = dict(re.findall(r"^\| (\S+)[^|]*\| ([\d-]+) \|", source, re.MULTILINE))
    for path in set((shared_data / folder).iterdir()) - {shared_data / folder / "SOURCE.md"}:
        if stated.get(path.name) == "-":
            with pytest.raises(QgsProcessingException, match="holds no points"):
                load(path)
            continue
        # The four Allmaps files share one entry, so their rows are counted here.
        rows = stated.get(path.name) or len(re.findall(rb"(?m)^[-\d]", path.read_bytes()))
        assert load(path)["OUTPUT"].featureCount() == int(rows), path.name


@pytest.mark.parametrize(
    ("name", "crs"),
    [
        ("crs_wkt2_utm11", "EPSG:26911"),
        ("crs_wkt2_webmercator", "EPSG:3857"),
        ("allmaps_gcps-qgis-webmercator", "EPSG:3857"),
        ("nocrs_pixelxy_qgis310", ""),
        ("crs_line_disagrees", ""),
    ],
)
def test_a_points_files_crs_is_used_unless_its_numbers_disagree(shared_data, name, crs):
    path = shared_data / "qgis-points" / f"{name}.points"
    result = load(path, TARGET_OUTPUT="TEMPORARY_OUTPUT")
    first = re.search(rb"(?m)^[-\d].*", path.read_bytes())[0].split(b",")[:4]
    points = [*vertices(result["TARGET_OUTPUT"])[0, :2], *vertices(result["OUTPUT"])[0, :2]]
    assert points == list(map(float, first))
    assert (result["OUTPUT"].crs().authid(), result["TARGET_OUTPUT"].crs().authid()) == ("", crs)
    assert any("not used" in text for text in result["log"].warnings) == ("disagrees" in name)


def test_survey_files_keep_their_descriptions_and_say_their_order(shared_data):
    folder = shared_data / "survey-point-files"
    result = load(folder / "topo0.asc")
    assert vertices(result["OUTPUT"])[0].tolist() == [1455644.371, 538542.57, 681.31]
    assert 'TOP WALL 18" WI' in column(result["OUTPUT"], "description")
    assert "PNEZD" in result["log"].warning("assumed-columns")
    result = load(folder / "150419_Stapp_PTS-PNED.txt", COLUMNS="PEND")
    assert vertices(result["OUTPUT"])[0, :2].tolist() == [10000, 5000]
    assert "SecCor 18,19,13,24" in column(result["OUTPUT"], "description")
    assert not result["log"].warnings
    assert load(folder / "odm_bellus_gcp_list.txt")["OUTPUT"].crs().authid() == "EPSG:32617"
    ids = column(load(folder / "odm_copr_gcp_list.txt")["OUTPUT"], "id")
    assert ids[:2] == ["gcp02", "gcp02 in IMG_0121.jpg"]


def test_a_crs_in_wkt1_or_as_a_proj_string(shared_data):
    for name, term in (("projection", "+proj=laea"), ("resource-crs", "+proj=bonne")):
        path = shared_data / "qgis-points" / f"allmaps_gcps-qgis-{name}.points"
        assert term in load(path, TARGET_OUTPUT="TEMPORARY_OUTPUT")["TARGET_OUTPUT"].crs().toProj()


def test_ids_that_a_spreadsheet_respelled_pair_with_a_note(shared_data):
    folder = shared_data / "swiss-transint-9"
    source = load(folder / "kleinluetzel_lokal.csv")["OUTPUT"]
    target = load(folder / "pairs.csv", TARGET_OUTPUT="TEMPORARY_OUTPUT")["TARGET_OUTPUT"]
    log = estimate(source, target)["log"]
    assert "67.15 = 67.150" in log.warning("id-spelling") and "66.603" in log.warning("unmatched")


def test_a_points_file_is_written_and_its_disabled_rows_stay_off(tmp_path):
    path = tmp_path / "site.points"
    target = SITE[:, :2] + (500000.125, 5400000.5)
    target[4] += 9
    layer = point_layer(target, "EPSG:25832", w=[1, 1, 1, 1, 0])
    estimate(point_layer(SITE[:, :2]), layer, TARGET_WEIGHT="w", GEOREFERENCER=str(path))
    result = load(path, TARGET_OUTPUT="TEMPORARY_OUTPUT")
    assert vertices(result["TARGET_OUTPUT"])[:, :2].tolist() == target.tolist()
    assert result["TARGET_OUTPUT"].crs().authid() == "EPSG:25832"
    assert column(result["OUTPUT"], "role") == ["control"] * 4 + ["off"]
    again = tmp_path / "again.points"
    assert "500000.1250 ± 0.0000" in datumfit("fit", path, "--georeferencer", again).stdout
    crs, *rows = again.read_text().splitlines()
    assert "UTM zone 32N" in crs and rows == path.read_text().splitlines()[1:]


def workbook(path, sheets):
    book = ogr.GetDriverByName(path.suffix[1:].upper()).CreateDataSource(str(path))
    for name, (header, *rows) in sheets.items():
        sheet = book.CreateLayer(name)
        for title, value in zip(header, rows[0]):
            kind = ogr.OFTString if isinstance(value, str) else ogr.OFTReal
            sheet.CreateField(ogr.FieldDefn(title, kind))
        for row in rows:
            feature = ogr.Feature(sheet.GetLayerDefn())
            for index, value in enumerate(row):
                if value is not None:
                    feature.SetField(index, value)
            sheet.CreateFeature(feature)
    return path


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_spreadsheets(tmp_path, suffix):
    header = ["Point", "Northing", "Easting", "H"]
    good = [header, ["007", 5400000.4567, 500000.1234, "12,5"], ["67.150", 2.0, 1.0, None]]
    bad = [header, ["A", 1.0, 2.0, "3"], [None] * 4, ["B", 1.0, 2.0, "#N/A"]]
    path = workbook(tmp_path / f"control.{suffix}", {"good": good, "bad": bad})
    result = load(path)
    assert column(result["OUTPUT"], "id") == ["007", "67.150"]
    expected = [[500000.1234, 5400000.4567, 12.5], [1, 2, np.nan]]
    np.testing.assert_array_equal(vertices(result["OUTPUT"]), expected)
    assert "sheet good" in result["log"].warning("reading")
    for sheet, message in (("bad", "line 4, column H"), ("other", "one of: good, bad")):
        with pytest.raises(QgsProcessingException, match=message):
            load(path, SHEET=sheet)

    cut = tmp_path / f"cut.{suffix}"
    with zipfile.ZipFile(path) as whole, zipfile.ZipFile(cut, "w") as damaged:
        for name in whole.namelist():
            data = whole.read(name)
            damaged.writestr(name, data.replace(b"5400000.456", b"<<"))
    with pytest.raises(QgsProcessingException, match=r"damaged|cannot be opened"):
        load(cut)


def test_the_crs_must_suit_the_numbers(tmp_path):
    path = tmp_path / "gnss.txt"
    path.write_text("id;lat;lon;h (ft)\nA;48 15 00 N;9 30 00 W;100")
    assert "geographic CRS" in load(path)["log"].warning("crs")
    result = load(path, CRS="EPSG:4326")
    assert vertices(result["OUTPUT"]).tolist() == [[-9.5, 48.25, 100]]
    assert [f["unit_z"] for f in result["OUTPUT"].getFeatures()] == ["ft"]
    with pytest.raises(QgsProcessingException, match="Choose their CRS"):
        load(path, CRS="EPSG:25832")


def test_a_failed_import_writes_neither_side(tmp_path):
    first, second = (str(tmp_path / name) for name in ("a.gpkg", "b.gpkg"))
    for values, message in (
        ({"TARGET_OUTPUT": second, "TARGET_CRS": "EPSG:4326"}, "cannot be in"),
        ({"TARGET_OUTPUT": first}, "Two outputs"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            load(EXAMPLES / "stuttgart.csv", OUTPUT=first, **values)
    assert not list(tmp_path.iterdir())


def test_csv_output_runs_no_formula_and_reads_back(tmp_path):
    path, output = tmp_path / "in.csv", tmp_path / "out.csv"
    path.write_text("id,x,y,z,desc\n=1+1,500000.1234,2.5,3.5,@SUM(A1)\n007,4,5,6,oak")
    load(path, OUTPUT=str(output))
    assert "'=1+1" in output.read_text() and "'@SUM" in output.read_text()
    (before,), (after,) = read_points(path), read_points(output)
    assert (after.ids, after.descriptions) == (before.ids, before.descriptions)
    assert after.coordinates.tolist() == before.coordinates.tolist()


def test_a_table_with_its_numbers_in_text_fields(tmp_path):
    path = tmp_path / "table.csv"
    rows = [f" {i + 1};{x + 500000:,.3f};{y:.3f};{z:.1f};1.500" for i, (x, y, z) in enumerate(SITE)]
    text = "\n".join(["id;e;n;h;w", *rows]).translate(str.maketrans(".,", ",."))
    path.write_text(text)
    fields = {"TARGET_X": "e", "TARGET_Y": "n", "TARGET_Z": "h", "TARGET_WEIGHT": "w"}
    result = estimate(
        point_layer(SITE), QgsVectorLayer(str(path)), TARGET_CRS="EPSG:25832", **fields
    )
    assert seven(result) == pytest.approx([500000, 0, 0, 0, 0, 0, 0], abs=1e-5)
    assert column(result["RESIDUALS"], "weight") == [1.5] * 5
    assert result["RESIDUALS"].crs().authid() == "EPSG:25832"
    bad = tmp_path / "bad.csv"
    bad.write_text(text.replace("80,000", "8O,000"))
    with pytest.raises(QgsProcessingException, match=r"Point 3 .* in its Y, '8O,000'"):
        estimate(point_layer(SITE), QgsVectorLayer(str(bad)), **fields)


@pytest.mark.parametrize("output", ["", "points.gpkg"])
def test_a_solution_s_frame_epoch_and_covariances_reach_the_fit(tmp_path, output):
    path = EXAMPLES.parent / "tests/formats/pointfile/instruments/samples/day.snx"
    layer = load(path, **{"OUTPUT": str(tmp_path / output)} if output else {})["OUTPUT"]
    layer = QgsVectorLayer(layer) if output else layer
    assert (layer.crs().authid(), layer.crs().coordinateEpoch()) == ("EPSG:7789", 2021.5)
    assert column(layer, "corr_xy") == pytest.approx([0.5, 0, 0])
    with open(estimate(layer, layer, TARGET_EPOCH=2020)["PARAMETERS"]) as file:
        ours = json.load(file)
    theirs = json.loads(datumfit("fit", path, path, "--target-epoch", "2020", "--json").stdout)
    for saved in (ours, theirs):
        assert (saved["source"]["epoch"], saved["target"]["epoch"]) == (2021.5, 2020)
