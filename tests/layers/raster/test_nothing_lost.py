"""Pixels, compression, overviews, masks and transparency."""

import os
import zipfile

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsRasterLayer

from support.geodesy import rotation
from support.jobs import Log, define, run, shift
from support.rasters import write_raster

pytestmark = pytest.mark.usefixtures("provider")

PLACING = (500.0, 1.0, 0.0, 800.0, 0.0, -1.0)
SHIFTED = (507.0, 1.0, 0.0, 797.0, 0.0, -1.0)
PHOTO = np.indices((600, 700)).sum(0) % 200 + np.random.default_rng(0).integers(1, 9, (3, 600, 700))
JPEG = ["COMPRESS=JPEG", "PHOTOMETRIC=YCBCR"]


def move(path, parameters, output, log=None, **values):
    values.update(INPUT=str(path), PARAMETERS=parameters, OUTPUT=str(output))
    return gdal.Open(run("datumfit:transformraster", log, **values)["OUTPUT"])


def turned(path, output, log=None, **values):
    return move(path, shift((0, 0, 0), turn=rotation(0, 0, 30)), output, log, **values)


def photo(tmp_path, name, driver="GTiff", options=()):
    plain = write_raster(tmp_path / "plain.tif", PHOTO.astype("u1"), PLACING, "EPSG:25832")
    gdal.Translate(str(tmp_path / name), plain, format=driver, creationOptions=list(options))
    return str(tmp_path / name)


def valid(raster, band=1):
    return raster.GetRasterBand(band).GetMaskBand().ReadAsArray() > 0


@pytest.mark.parametrize("target", ["", "EPSG:25832"])
@pytest.mark.parametrize(
    ("name", "driver", "options", "overviews"),
    [
        ("a.tif", "GTiff", [*JPEG, "TILED=YES"], gdal.GA_Update),
        ("a.tif", "GTiff", [*JPEG, "PROFILE=BASELINE"], gdal.GA_ReadOnly),
        ("a.tif", "COG", ["COMPRESS=JPEG", "BLOCKSIZE=256"], None),
        ("a.tif", "COG", ["COMPRESS=WEBP", "BIGTIFF=YES"], None),
        ("a.jpg", "JPEG", ["WORLDFILE=YES"], None),
    ],
    ids=["inner overviews", "sidecars", "COG", "big COG", "JPEG"],
)
def test_a_shifted_orthophoto_keeps_its_pixels_and_size(
    tmp_path, name, driver, options, overviews, target
):
    path = photo(tmp_path, name, driver, options)
    if overviews is not None:
        gdal.Open(path, overviews).BuildOverviews("AVERAGE", [2, 4])
    parameters, said = shift((7, -3, 0), "EPSG:25832", target), []
    move(path, parameters, tmp_path / "b.tif")
    gdal.PushErrorHandler(lambda *message: said.append(message))
    old, new = gdal.Open(path), gdal.Open(str(tmp_path / "b.tif"))
    gdal.PopErrorHandler()
    assert not said and new.GetGeoTransform() == pytest.approx(SHIFTED, abs=1e-8)
    assert ("25832" in new.GetProjection()) == bool(target)
    assert np.array_equal(new.ReadAsArray(), old.ReadAsArray())
    assert os.path.getsize(tmp_path / "b.tif") < 1.5 * os.path.getsize(path)
    if driver != "JPEG":
        packings = {r.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE") for r in (old, new)}
        small = [r.GetRasterBand(2).GetOverview(0).ReadAsArray() for r in (old, new)]
        assert len(packings) == 1 and np.array_equal(*small)


def test_a_zipped_photo_is_copied_too(tmp_path):
    path = photo(tmp_path, "a.tif", options=JPEG)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(path, "a.tif")
    layer = QgsRasterLayer(f"/vsizip/{tmp_path}/a.zip/a.tif")
    new = gdal.Open(
        run(
            "datumfit:transformraster",
            INPUT=layer,
            PARAMETERS=define(TX=7),
            OUTPUT="TEMPORARY_OUTPUT",
        )["OUTPUT"]
    )
    assert np.array_equal(new.ReadAsArray(), gdal.Open(path).ReadAsArray())
    assert "JPEG" in new.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE")


@pytest.mark.parametrize(("name", "driver"), [("a.tif", "GTiff"), ("a.jpg", "JPEG")])
def test_a_cut_photo_is_not_copied(tmp_path, name, driver):
    path = photo(tmp_path, name, driver)
    os.truncate(path, os.path.getsize(path) // 2)
    with pytest.raises(QgsProcessingException, match="Cannot read"):
        move(path, define(TX=7), tmp_path / "b.tif")
    assert not (tmp_path / "b.tif").exists()


@pytest.mark.parametrize("values", [{"NORTH_UP": True}, {"ELEVATION": True}], ids=str)
def test_overviews_are_built_again_for_new_pixels(tmp_path, values):
    path = write_raster(tmp_path / "a.tif", np.full((300, 300), 9, "f4"), PLACING)
    gdal.Open(path, gdal.GA_Update).BuildOverviews("NEAREST", [2, 4])
    new = turned(path, tmp_path / "b.tif", **values)
    small = new.GetRasterBand(1).GetOverview(1)
    filled = small.GetMaskBand().ReadAsArray() > 0
    assert filled.sum() == pytest.approx(75**2, abs=4 * 75)
    assert small.ReadAsArray()[filled] == pytest.approx(9)


@pytest.mark.parametrize("resampling", [0, 1, 2])
@pytest.mark.parametrize("empty", [(255, 255, 255), (0, 0, 0), (255, 0, 128)])
def test_a_no_data_colour_fills_the_corners_and_is_not_blended(tmp_path, empty, resampling):
    values = np.empty((3, 40, 50), "u1")
    values.T[:], values[:, :10].T[:] = (255, 0, 70), empty

    def declare(raster):
        raster.SetMetadataItem("NODATA_VALUES", " ".join(map(str, empty)))

    path = write_raster(tmp_path / "a.tif", values, PLACING, "", declare)
    new = turned(path, tmp_path / "b.tif", NORTH_UP=True, RESAMPLING=resampling)
    assert valid(new).sum() == pytest.approx(1500, rel=0.03)
    assert np.unique(new.ReadAsArray()[:, valid(new)], axis=1).T.tolist() == [[255, 0, 70]]


@pytest.mark.parametrize("warped", [False, True])
@pytest.mark.parametrize("kind", ["GTiff", "VRT", "no-data"])
def test_each_band_keeps_its_own_mask(tmp_path, warped, kind):
    values = np.full((3, 40, 50), 90, "u1")
    values[1, :10] = values[2, 20:] = 0

    def mask(raster):
        for number, band in enumerate(map(raster.GetRasterBand, (1, 2, 3))):
            if kind == "no-data":
                band.SetNoDataValue(0)
            else:
                band.CreateMaskBand(0)
                band.GetMaskBand().WriteArray(255 * (values[number] > 0))

    gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", "NO")
    path = write_raster(tmp_path / "a.tif", values, PLACING, "", mask)
    gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", None)
    if kind == "VRT":
        gdal.GetDriverByName("VRT").CreateCopy(str(tmp_path / "a.vrt"), gdal.Open(path))
        path = tmp_path / "a.vrt"
    new = turned(path, tmp_path / "b.tif", NORTH_UP=warped, RESAMPLING=1)
    for band, count in enumerate((2000, 1500, 1000), 1):
        assert valid(new, band).sum() == pytest.approx(count, rel=0.03)
        assert set(new.ReadAsArray()[band - 1][valid(new, band)].tolist()) == {90}


def paletted(path, driver, kind):
    raster, table = gdal.GetDriverByName("MEM").Create("", 50, 40, 1, kind), gdal.ColorTable()
    for index, opacity in enumerate((255, 0, 128)):
        table.SetColorEntry(index, (index, 9, 9, opacity))
    raster.SetGeoTransform(PLACING)
    raster.GetRasterBand(1).SetColorTable(table)
    gdal.GetDriverByName(driver).CreateCopy(str(path), raster)
    return path


@pytest.mark.parametrize("warped", [False, True])
def test_a_colour_tables_transparency_survives_two_moves(tmp_path, warped):
    log = Log()
    turned(paletted(tmp_path / "a.png", "PNG", gdal.GDT_Byte), tmp_path / "b.tif", NORTH_UP=warped)
    new = turned(tmp_path / "b.tif", tmp_path / "c.tif", log, NORTH_UP=warped)
    table = new.GetRasterBand(1).GetColorTable()
    assert [table.GetColorEntry(index)[3] for index in range(3)] == [255, 0, 128]
    assert "lossy-format" not in str(log.warnings)


def test_transparency_that_gdal_may_not_store_is_warned_of(tmp_path):
    log, path = Log(), paletted(tmp_path / "a.png", "PNG", gdal.GDT_Byte)
    gdal.SetConfigOption("GDAL_PAM_ENABLED", "NO")
    try:
        turned(path, tmp_path / "b.tif", log)
    finally:
        gdal.SetConfigOption("GDAL_PAM_ENABLED", None)
    assert "transparency" in log.warning("lossy-format")


def test_a_colour_table_on_int16_is_refused_for_that(tmp_path):
    with pytest.raises(QgsProcessingException, match="colour table on Int16"):
        turned(paletted(tmp_path / "a.img", "HFA", gdal.GDT_Int16), tmp_path / "b.tif")


@pytest.mark.parametrize("options", [[], ["PROFILE=BASELINE", "TFW=YES"]])
def test_a_copy_that_counts_from_cell_middles_is_placed_and_described(tmp_path, options):
    def prepare(raster):
        raster.SetMetadata({"AREA_OR_POINT": "Point", "CREW": "north"})

    values = PHOTO[:, :9, :9].astype("u1")
    path = write_raster(tmp_path / "a.tif", values, PLACING, "EPSG:25832", prepare, options)
    new = move(path, shift((7, -3, 0), "EPSG:25832", ""), tmp_path / "b.tif")
    assert new.GetGeoTransform() == pytest.approx(SHIFTED, abs=1e-8)
    assert new.GetMetadataItem("CREW") == "north" and "25832" not in new.GetProjection()
