import gc
import os

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from support.geodesy import cct, rotation
from support.jobs import (
    SITE,
    Cancelling,
    Log,
    define,
    estimate,
    full_disk,
    run,
    shift,
    transform,
    warned,
)
from support.layers import point_layer, vertices
from support.rasters import middles, write_raster

pytestmark = pytest.mark.usefixtures("provider")

TURNED = (100.0, 0.8, 0.6, 200.0, 0.6, -0.8)
NORTH_UP = (0.0, 1.0, 0.0, 80.0, 0.0, -1.0)
HELMERT = (
    "+proj=helmert +x=598.1 +y=73.7 +z=418.2 +rx=4 +ry=-6 +rz=9 +s=6.7 +convention=position_vector"
)
OLD_GRID = (3_512_000.0, 2.0, 0.0, 5_403_000.0, 0.0, -2.0)  # EPSG:31467, which has north first
TARGETS = {"EPSG:25832": "+step +proj=utm +zone=32 +ellps=GRS80", "EPSG:4258": ""}


def move(path, parameters, log=None, **values):
    values = {"OUTPUT": "TEMPORARY_OUTPUT", **values}
    result = run("datumfit:transformraster", log, INPUT=path, PARAMETERS=parameters, **values)
    return gdal.Open(result["OUTPUT"])


def datum_shift(target="EPSG:25832"):
    return define(PROJ=HELMERT, SOURCE_CRS="EPSG:31467", TARGET_CRS=target)


def by_proj(points, target="EPSG:25832"):
    return cct(
        "+proj=pipeline +step +inv +proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel +step "
        f"+proj=cart +ellps=bessel +step {HELMERT} +step +inv +proj=cart +ellps=GRS80 "
        f"{TARGETS[target]}",
        points,
    )


def noise(*shape, dtype="u1"):
    return np.random.default_rng(0).integers(1, 100, shape).astype(dtype)


@pytest.mark.parametrize("offset", [(2, 3, 0), (0, 0, 0)])
def test_a_rotated_raster_moves_exactly_and_keeps_every_pixel(tmp_path, offset):
    values = noise(3, 1100, 40)
    moved = move(write_raster(tmp_path / "a.tif", values, TURNED), shift(offset, "", "EPSG:25832"))
    expected = np.add(TURNED, (offset[0], 0, 0, offset[1], 0, 0))
    assert moved.GetGeoTransform() == pytest.approx(expected, abs=1e-9)
    assert np.array_equal(moved.ReadAsArray(), values)
    assert moved.GetSpatialRef().GetAuthorityCode(None) == "25832"


def test_a_tilted_image_lies_at_the_assumed_height_and_comes_back(tmp_path):
    turn, log = rotation(3, -4, 70), Log()
    path = write_raster(tmp_path / "a.tif", noise(5, 7), TURNED)
    parameters = shift((500, 600, 7), turn=turn)
    moved = move(path, parameters, log, HEIGHT=12)
    start = np.append(middles(gdal.Open(path), 4, 6), 12)
    expected = turn @ start + (500, 600, 7)
    assert middles(moved, 4, 6)[0] == pytest.approx(expected[:2], abs=1e-8)
    assert "12.0000" in log.warning("assumed-height")
    back = move(moved.GetDescription(), parameters, INVERSE=True, HEIGHT=float(expected[2]))
    assert middles(back, 4, 6)[0] == pytest.approx(start[:2], abs=1e-8)


def test_an_image_with_no_georeferencing_is_taken_where_qgis_draws_it(tmp_path):
    moved = move(write_raster(tmp_path / "a.tif", noise(5, 7), None), shift((2, 3, 0)))
    assert moved.GetGeoTransform() == pytest.approx((2, 1, 0, 3, 0, -1), abs=1e-9)


def test_an_identity_warp_keeps_the_extent_and_the_pixels(tmp_path):
    values = noise(30, 50, dtype="f4")
    path = write_raster(tmp_path / "a.tif", values, NORTH_UP)
    moved = move(path, shift((0, 0, 0)), NORTH_UP=True, RESAMPLING=1)
    assert moved.GetGeoTransform() == pytest.approx(NORTH_UP, abs=1e-9)
    assert moved.ReadAsArray() == pytest.approx(values, abs=1e-5)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("resampling", [0, 1, 2])
def test_a_warp_puts_each_cell_where_proj_does(tmp_path, target, resampling):
    """The bands hold each cell's own row and column, so a moved cell says where it came from."""
    path = write_raster(tmp_path / "a.tif", np.indices((60, 1100), "f8"), OLD_GRID, "EPSG:31467")
    moved = move(path, datum_shift(target), RESAMPLING=resampling, HEIGHT=3000)
    rows, columns = moved.ReadAsArray()
    inner = np.nonzero((rows > 3) & (rows < 56) & (columns > 3) & (columns < 1096))
    inner = [axis[::97] for axis in inner]
    start = middles(gdal.Open(path), rows[tuple(inner)], columns[tuple(inner)])
    expected = by_proj(np.column_stack([start, np.full(len(start), 3000)]), target)[:, :2]
    cell = np.abs(moved.GetGeoTransform()[1::4])
    assert len(start) > 400
    assert (np.abs(middles(moved, *inner) - expected) / cell).max() < (0.02 if resampling else 0.52)
    valid = moved.GetRasterBand(1).GetMaskBand().ReadAsArray() > 0
    assert valid.sum() == pytest.approx(60 * 1100, rel=0.02) and not columns[~valid].any()


def test_an_image_in_degrees_is_warped_back(tmp_path):
    placing = (9.16, 2e-5, 0, 48.76, 0, -2e-5)
    path = write_raster(tmp_path / "a.tif", np.indices((40, 50), "f8"), placing, "EPSG:4258")
    moved = move(path, datum_shift("EPSG:4258"), RESAMPLING=1, INVERSE=True)
    landed = by_proj([[*middles(moved, 20, 25)[0], -50]], "EPSG:4258")[0, :2]
    start = middles(gdal.Open(path), *moved.ReadAsArray()[:, 20, 25])[0]
    assert landed == pytest.approx(start, abs=2e-7)


def with_palette(raster):
    table = gdal.ColorTable()
    for index in range(100):
        table.SetColorEntry(index, (index, 2, 3, 255))
    raster.GetRasterBand(1).SetColorTable(table)
    raster.GetRasterBand(1).SetCategoryNames(["none", "water"])


def with_no_data(raster):
    raster.SetMetadataItem("CREW", "north")
    for band in (raster.GetRasterBand(1), raster.GetRasterBand(2)):
        band.SetNoDataValue(-9)
        band.SetScale(0.5)
        band.SetUnitType("K")
        band.SetDescription("heat")


def with_mask(raster):
    raster.CreateMaskBand(gdal.GMF_PER_DATASET)
    raster.GetRasterBand(1).GetMaskBand().WriteArray(np.repeat([[0], [255]], 20, 0) * np.ones(50))


def half(values, empty):
    values[..., :20, :] = empty
    return values


def look(raster):
    bands = [raster.GetRasterBand(number + 1) for number in range(raster.RasterCount)]
    names = ("NoDataValue", "UnitType", "Description", "ColorInterpretation")
    table = bands[0].GetColorTable()
    return [
        raster.GetMetadataItem("CREW"),
        table and table.GetColorEntry(7),
        bands[0].GetCategoryNames(),
        *(
            [
                band.DataType,
                band.GetScale() or 1,
                *(getattr(band, f"Get{name}")() for name in names),
            ]
            for band in bands
        ),
    ]


@pytest.mark.parametrize("warped", [False, True])
@pytest.mark.parametrize(
    ("values", "prepare", "options", "share"),
    [
        (np.tile(np.array([7, 90], "u1"), (40, 25)), with_palette, [], 1),
        (half(noise(2, 40, 50, dtype="i2"), -9), with_no_data, ["COMPRESS=LZW"], 0.5),
        (noise(3, 40, 50), with_mask, [], 0.5),
        (half(np.full((4, 40, 50), 255, "u1"), 0), None, [], 0.5),
        (noise(4, 40, 50), None, ["PHOTOMETRIC=MINISBLACK"], 1),
    ],
    ids=["palette", "no-data", "mask", "alpha", "four plain bands"],
)
def test_bands_types_masks_and_colours_are_kept(tmp_path, warped, values, prepare, options, share):
    path = write_raster(tmp_path / "a.tif", values, NORTH_UP, "", prepare, options)
    turned = shift((0, 0, 0), turn=rotation(0, 0, 30))
    moved = move(path, turned, NORTH_UP=warped, RESAMPLING=1)
    assert look(moved) == look(gdal.Open(path))
    valid = moved.GetRasterBand(1).GetMaskBand().ReadAsArray() > 0
    assert valid.sum() == pytest.approx(2000 * share, rel=0.03)
    assert moved.GetRasterBand(1).ReadAsArray()[valid].min() > 0
    if prepare is with_palette:
        assert set(moved.ReadAsArray()[valid].tolist()) == {7, 90}


def hills(x, y):
    return 300 + 6 * np.sin(x / 40) * np.cos(y / 30) + ((x + 200) % 1000) / 50


def terrain(tmp_path, placing, crs="", dtype="f8", prepare=None, size=(280, 300)):
    path = write_raster(tmp_path / "dem.tif", np.zeros(size), placing)
    values = hills(*middles(gdal.Open(path), *np.indices(size)).T).reshape(size)
    values[100:120, 100:120] = -9999

    def declare(raster):
        raster.GetRasterBand(1).SetNoDataValue(-9999)

    return write_raster(path, values.astype(dtype), placing, crs, declare)


def cells_as_points(raster):
    values = raster.ReadAsArray()
    rows, columns = np.nonzero(values != -9999)
    return np.column_stack([middles(raster, rows, columns), values[rows, columns]])


@pytest.mark.parametrize("angles", [(0, 0, 25), (0.2, -0.1, 25), (9, -14, 140), (30, 0, 0)])
@pytest.mark.parametrize("placing", [NORTH_UP, TURNED])
def test_transformed_heights_lie_on_the_transformed_surface(tmp_path, angles, placing):
    turn, offset = rotation(*angles), (5e5, 5e6, -40)
    moved = move(terrain(tmp_path, placing), shift(offset, turn=turn), ELEVATION=True)
    back = (cells_as_points(moved) - offset) @ turn
    assert np.abs(back[:, 2] - hills(*back[:, :2].T)).max() < (0.004 if angles[0] else 1e-7)
    # The cells cover the ground once: their area in the source's plan is the terrain's.
    x, a, b, y, c, d = placing
    within = np.linalg.solve([[a, b], [c, d]], (back[:, :2] - (x, y)).T).T
    assert not ((within > 100.1) & (within < 119.9)).all(axis=1).any()
    assert len(np.unique(within // 4, axis=0)) == 70 * 75 - 25


@pytest.mark.parametrize("target", TARGETS)
def test_heights_between_datums_agree_with_vectors_both_ways(tmp_path, target):
    parameters = datum_shift(target)
    path = terrain(tmp_path, OLD_GRID, "EPSG:31467", "f4")
    moved = move(path, parameters, ELEVATION=True)
    assert moved.GetRasterBand(1).DataType == gdal.GDT_Float32
    points = cells_as_points(moved)[::41]
    back = vertices(transform(point_layer(points, target), parameters, INVERSE=True)["OUTPUT"])
    assert by_proj(back, target)[:, 2] == pytest.approx(points[:, 2], abs=1e-4)
    assert back[:, 2] == pytest.approx(hills(*back[:, :2].T), abs=0.02)
    again = cells_as_points(move(moved.GetDescription(), parameters, ELEVATION=True, INVERSE=True))
    assert len(again) > 80_000 and np.abs(again[:, 2] - hills(*again[:, :2].T)).max() < 0.04


def test_scaled_integer_heights_are_not_rounded_nor_lost_to_no_data(tmp_path):
    def prepare(raster):
        raster.GetRasterBand(1).SetScale(0.25)
        raster.GetRasterBand(1).SetOffset(-1)
        raster.GetRasterBand(1).SetNoDataValue(0)

    path = write_raster(tmp_path / "a.tif", np.array([[0, 2, 7]], "i2"), NORTH_UP, "", prepare)
    band = (moved := move(path, define(TZ=0.5), ELEVATION=True)).GetRasterBand(1)
    assert moved.ReadAsArray()[0] == pytest.approx([0, 0, 1.25], abs=1e-5) and not band.GetOffset()
    assert band.GetMaskBand().ReadAsArray().tolist() == [[0, 255, 255]]


def test_a_bands_own_unit_is_checked(tmp_path):
    def in_feet(raster):
        raster.GetRasterBand(1).SetUnitType("US survey foot")

    log, path = Log(), write_raster(tmp_path / "a.tif", noise(3, 3), NORTH_UP, "", in_feet)
    move(path, define(TZ=1), log, ELEVATION=True)
    assert "US survey feet" in log.warning("unit-scale")


def test_heights_that_are_left_alone_are_warned_of(tmp_path):
    log = Log()
    move(terrain(tmp_path, NORTH_UP), shift((0, 0, 5)), log)
    assert "elevation option" in log.warning("heights")


@pytest.mark.parametrize(
    ("tilt", "slope", "values", "message"),
    [
        (60, 0, {"ELEVATION": True}, "60°, which is too steep: a height grid can take 45°"),
        (20, 4, {"ELEVATION": True}, "would overhang"),
        (-20, -4, {"ELEVATION": True}, "would overhang"),
        (90, 0, {}, "onto its edge"),
        (0, 0, {"OUTPUT": "a.png"}, "not a GeoTIFF"),
        (0, 0, {"OUTPUT": "a.tif"}, "also an input"),
    ],
)
def test_refusals(tmp_path, tilt, slope, values, message):
    ramp = np.tile(np.arange(40.0) * slope, (40, 1))
    path = write_raster(tmp_path / "a.tif", ramp, NORTH_UP)
    values = {**values, "OUTPUT": str(tmp_path / values.get("OUTPUT", "b.tif"))}
    with pytest.raises(QgsProcessingException, match=message):
        move(path, shift((0, 0, 0), turn=rotation(0, tilt, 0)), **values)
    assert os.listdir(tmp_path) == ["a.tif"]


@pytest.mark.parametrize("values", [{}, {"NORTH_UP": True}, {"ELEVATION": True}], ids=str)
@pytest.mark.parametrize("fault", ["Cancelled", "Cannot write", "Cannot read"])
def test_a_cancel_a_full_disk_or_a_cut_input_keeps_the_earlier_file(tmp_path, values, fault):
    path = write_raster(tmp_path / "a.tif", noise(1100, 1100, dtype="f4") / 99, NORTH_UP)
    output, parameters = tmp_path / "b.tif", shift((1, 2, 3), turn=rotation(1, 0, 5))
    output.write_text("earlier")
    if fault == "Cannot read":
        os.truncate(path, 3_000_000)
    log = Cancelling(after=20) if fault == "Cancelled" else Log()
    room = 4_000_000 if fault == "Cannot write" else 10**9
    with pytest.raises(QgsProcessingException, match=fault), full_disk(room):
        move(path, parameters, log, OUTPUT=str(output), **values)
    gc.collect()  # a file that failed to close must not be closed again
    assert sorted(os.listdir(tmp_path)) == ["a.tif", "b.tif"] and output.read_text() == "earlier"


def test_no_height_is_assumed_where_none_matters(tmp_path):
    plan = SITE[:, :2] * 10 + (3_512_000, 5_402_500)
    sides = point_layer(plan, "EPSG:31467"), point_layer(plan - (3_000_080, 1720), "EPSG:25832")
    path, log = write_raster(tmp_path / "a.tif", noise(5, 7), OLD_GRID, "EPSG:31467"), Log()
    move(path, estimate(*sides)["PARAMETERS"], log)
    assert "assumed-height" not in warned({"log": log})


def test_a_warp_with_its_mask_and_overviews_can_be_warped_again(tmp_path):
    values = np.full((3, 300, 300), 7, np.uint8)
    path = write_raster(tmp_path / "a.tif", values, OLD_GRID, "EPSG:31467")
    gdal.Open(path, gdal.GA_Update).BuildOverviews("NEAREST", [2, 4])
    there = move(path, datum_shift()).GetDescription()
    back = move(there, datum_shift(), INVERSE=True)
    band = back.GetRasterBand(1)
    valid = band.GetMaskBand().ReadAsArray() > 0
    assert band.GetOverviewCount() == 2 and (band.ReadAsArray()[valid] == 7).all()
    assert valid.sum() == pytest.approx(300**2, rel=0.01) and not valid.all()
