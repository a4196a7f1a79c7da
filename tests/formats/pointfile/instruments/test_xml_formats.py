"""LandXML, JobXML and Carlson's localization, and the limits that they share."""

import html
from pathlib import Path

import numpy as np
import pyproj
import pytest

from datumfit.formats.pointfile.instruments import elements
from datumfit.formats.pointfile.instruments.detect import read_instrument
from datumfit.solver import DatumFitError, Role, Use

SAMPLES = Path(__file__).parent / "samples"
LAND, JOB, LOC = ((SAMPLES / name).read_text() for name in ("points.xml", "job.jxl", "site.loc"))
GRID = [[500120.512, 5400210.334, 312.417], [500890.104, 5400145.902, np.nan]]
GRS80, CLARKE = (6378137, 298.257222101), (6378206.4, 294.9786982)
METRIC = '<Metric linearUnit="meter"/>'


def projected(crs, longitude, latitude):
    crs = pyproj.CRS(crs)
    return pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True).transform(
        longitude, latitude
    )


def test_landxml_has_north_first_and_a_crs(read):
    (side,) = read(LAND)
    np.testing.assert_array_equal(side.coordinates, GRID)
    assert (side.ids, side.descriptions) == (["CP1", "CP2"], ["NAIL", ""])
    assert (side.crs, side.xy_unit, side.z_unit, side.warnings) == ("EPSG:25832", 1, 1, ())


def test_a_real_landxml_file(shared_data):
    (side,) = read_instrument(shared_data / "instruments" / "landxml.xml")
    assert side.ids == ["STAZLIB3", "STAZLIB4"]
    assert side.coordinates[0].tolist() == [465.244, 519.659, -0.588]


@pytest.mark.parametrize(
    ("units", "metres"),
    [
        ('linearUnit="USSurveyFoot"', (1200 / 3937, 1200 / 3937)),
        ('linearUnit="USSurveyFoot" elevationUnit="feet"', (1200 / 3937, 1200 / 3937)),
        ('linearUnit="foot" elevationUnit="meter"', (0.3048, 1)),
    ],
)
def test_landxml_units(read, units, metres):
    (side,) = read(LAND.replace(METRIC, f"<Imperial {units}/>").replace("25832", "2264"))
    np.testing.assert_array_equal(side.coordinates, GRID)
    assert ((side.xy_unit, side.z_unit), side.warnings) == (metres, ())


def test_landxml_in_other_units_than_its_crs_is_converted(read):
    (side,) = read(LAND.replace('"meter"', '"foot"'))
    np.testing.assert_allclose(side.coordinates, 0.3048 * np.array(GRID), rtol=1e-15)
    assert side.xy_unit == 1 and "converted" in side.warnings[0].message


def test_landxml_falls_back_on_its_wkt(read):
    wkt = pyproj.CRS(25832).to_wkt("WKT1_GDAL")
    assert read(LAND.replace('"25832"', f'"999999" ogcWktCode="{html.escape(wkt)}"'))[0].crs == wkt
    assert read(LAND.replace("25832", "0"))[0].crs == ""


def test_landxml_prefixes_groups_and_references(read):
    group = '<CgPoints><CgPoint pntRef="CP1"/><CgPoint name="B" pntRef="CP1"/></CgPoints>'
    text = LAND.replace("</CgPoints>", f'{group}<CgPoint name="C" pntRef="X"/></CgPoints>')
    text = text.replace("<LandXML xmlns", "<!-- <kml> --><x:LandXML xmlns:x")
    (side,) = read(text.replace("</LandXML", "</x:LandXML").replace("\n", ""))
    assert (side.ids, side.skipped) == (["CP1", "CP2", "B"], ["C"])
    assert side.coordinates[2].tolist() == GRID[0]


def test_a_real_job_gives_wgs84_and_then_its_grid(shared_data):
    gnss, grid = read_instrument(shared_data / "trimble-job" / "job.jxl")
    assert (len(gnss.ids), len(grid.ids), gnss.crs) == (311, 368, "EPSG:4979")
    assert gnss.warnings == grid.warnings == ()
    pairs = shared_data / "trimble-job" / "pairs.csv"
    expected = np.loadtxt(pairs, delimiter=",", skiprows=1, usecols=range(1, 7))
    paired = grid.coordinates[[grid.ids.index(id_) for id_ in gnss.ids]]
    np.testing.assert_array_equal(np.hstack([gnss.coordinates, paired]), expected)
    lon, lat = expected[:, :2].T
    np.testing.assert_allclose(projected(grid.crs, lon, lat), projected(2177, lon, lat), 0, 1e-3)


def test_jobxml_is_in_metres_whatever_the_display(read):
    gnss, grid = read(JOB)
    assert gnss.coordinates.tolist() == [[9.00163960259, 48.75490515892, 360.329]]
    np.testing.assert_array_equal(grid.coordinates, GRID)
    assert (grid.xy_unit, grid.warnings, pyproj.CRS(grid.crs).name) == (1, (), "UTM 32 North")


@pytest.mark.parametrize(
    ("code", "kind", "ellipsoid", "terms", "place"),
    [
        (2154, "Lambert2Parallel", GRS80, (46.5, 3, 66e5, 7e5, 1, 49, 44), (2, 47)),
        (3577, "AlbersEqualAreaConic", GRS80, (0, 132, 0, 0, 1, -18, -36), (140, -30)),
        (24200, "Lambert1Parallel", CLARKE, (18, -77, 15e4, 25e4, 1), (-76.5, 18.2)),
        (3844, "StereographicDouble", (6378245, 298.3), (46, 25, 5e5, 5e5, 0.99975), (27, 45)),
    ],
)
def test_jobxml_projections_agree_with_the_register(read, code, kind, ellipsoid, terms, place):
    names = "CentralLatitude CentralLongitude FalseNorthing FalseEasting Scale Parallel1 Parallel2"
    values = "".join(f"<{name}>{value}</{name}>" for name, value in zip(names.split(), terms))
    (grid,) = read(
        "<JOBFile><Reductions><Point><Name>A</Name><Grid><North>1</North><East>2</East></Grid>"
        "</Point></Reductions><Environment><CoordinateSystem><Ellipsoid><EarthRadius>"
        f"{ellipsoid[0]}</EarthRadius><Flattening>{1 / ellipsoid[1]}</Flattening></Ellipsoid>"
        f"<Projection><Type>{kind}</Type>{values}</Projection></CoordinateSystem></Environment>"
        "</JOBFile>"
    )
    np.testing.assert_allclose(projected(grid.crs, *place), projected(code, *place), 0, 1e-3)


@pytest.mark.parametrize(
    ("old", "new", "doubt"),
    [
        ("NoAdjustment", "PlaneAdjustment", ""),
        ("<Type>Grid<", "<Type>KeyedInGroundScaleFactor<", ""),
        ("TransverseMercator", "ScaleOnly", ""),
        ("TransverseMercator", "Krovak", "choose its CRS"),
        (">500000<", ">500001<", "choose its CRS"),
        ("NorthEast", "SouthWest", "IncreasingSouthWest"),
    ],
)
def test_a_grid_that_is_not_its_projection_gets_no_crs(read, old, new, doubt):
    grid = read(JOB.replace(old, new))[1]
    assert grid.crs == ""
    assert [doubt in warning.message for warning in grid.warnings] == [True] * bool(doubt)


def test_a_datum_shift_is_left_to_the_fit(read):
    text = JOB.replace("<TranslationX>0", "<TranslationX>90").replace("500120", "500050")
    assert "unknown" in pyproj.CRS(read(text)[1].crs).datum.name.lower()


def test_a_calibrated_job_names_its_own_pairs(read):
    pairs = (
        "<CalibrationPointPairs><CalibrationPointPair><GridPointName>CP2</GridPointName>"
        "<WGS84PointName>CP1</WGS84PointName></CalibrationPointPair></CalibrationPointPairs>"
    )
    assert (
        "pair CP1 = CP2" in read(JOB.replace("<Datum>", pairs + "<Datum>"))[1].warnings[0].message
    )


def test_a_localization_has_both_sides_and_their_switches(read):
    gnss, local = read(LOC)
    assert gnss.ids == local.ids == ["CP1", "CP2", "CP3", "CP4"]
    assert gnss.coordinates[0].tolist() == [9.00163960259, 48.75490515892, 360.329]
    assert local.coordinates[2].tolist() == [1761.775, 2930.418, 305.93]
    assert gnss.uses == local.uses == [Use.FULL, Use.FULL, Use.POSITION, Use.FULL]
    assert (gnss.crs, local.crs, gnss.sigma[0].tolist()) == ("EPSG:4979", "", [0.008, 0.008, 0.015])
    gnss, _ = read(LOC.replace('Horizontal" value="Yes', 'Horizontal" value="No'))
    assert (gnss.uses[0], gnss.roles[0], gnss.roles[2]) == (Use.HEIGHT, Role.CONTROL, Role.OFF)


def test_a_localization_s_records_stay_apart_whatever_their_descriptions(read):
    text = LOC.replace("CP2", "CP1").replace("CP3", "").replace("CP4", "3")
    assert read(text)[0].ids == ["CP1 (1)", "CP1 (2)", "3 (3)", "3"]


def test_a_localization_s_gaps_are_named(read):
    gnss, local = read(LOC.replace("48.75490515892", "0").replace("9.00163960259", "0"))
    assert gnss.skipped == local.skipped == ["CP1"] and len(local.uses) == 3
    gnss, _ = read(LOC.replace("0.008", "0", 1))
    assert gnss.sigma is None and "HRMS" in gnss.warnings[0].message


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LAND.replace(" 500120.512 312.417", ",500120.512"), "line 6: a CgPoint holds"),
        (LAND.replace("312.417", "1e999"), "line 6: '1e999' is not a number"),
        (LAND.replace('"meter"', '"rod"'), "unit 'rod' is unknown"),
        (LAND.replace("CgPoint ", "P ").replace("CgPoint>", "P>"), "no point coordinates"),
        (LAND[:-30], "XML is broken"),
        (LAND.replace("NAIL", "&nail;"), "undefined entity"),
        (LAND.replace("<LandXML", '<!DOCTYPE LandXML [<!ENTITY a "b">]><LandXML'), "DOCTYPE"),
        (JOB.replace("<JOBFile", '<!DOCTYPE JOBFile SYSTEM "job.dtd"><JOBFile'), "DOCTYPE"),
        ("<LandXML>" + "<a>" * 64, "64 levels"),
        (JOB.replace("Reductions", "FieldBook"), "JobXML file with no point coordinates"),
        (LOC.replace("Metric", "Feet"), "Save it from a metric job"),
        (LOC.replace('"No"', '"Perhaps"'), "Use_Vertical is 'Perhaps'"),
        (LOC.replace("Localization Points", "Job"), "no localization"),
    ],
    ids=lambda value: value[:30],
)
def test_faults_are_named(read, text, cause):
    with pytest.raises(DatumFitError, match=cause):
        read(text)


@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_ELEMENTS"])
def test_size_is_limited(read, monkeypatch, limit):
    monkeypatch.setattr(elements, limit, 5)
    with pytest.raises(DatumFitError, match="the limit for XML"):
        read(LAND)
