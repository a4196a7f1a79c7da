"""What a GeoTIFF says that it holds, with files that GDAL writes."""

import hashlib
import io
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from osgeo import gdal, osr
from qgis.core import QgsProcessingException

import datumfit
from datumfit.core.grid_file import open_grid
from datumfit.core.grid_tags import grid_tags
from datumfit.solver import DatumFitError
from support.geodesy import cct
from support.jobs import SITE, estimate, export
from support.jobs import datumfit as command
from support.layers import point_layer

GEOID = "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"
US_FOOT = 1200 / 3937
GNSS = SITE * (2e-3, 2e-3, 1) + (9, 48, 400)
UNDULATION = 30 + 3 * (GNSS[:, 0] - 9)
LEVELLED = GNSS - np.outer(UNDULATION, (0, 0, 1))


def write(path, name="", size=1.0, kind=GEOID, crs="EPSG:4258", options=(), bands=1):
    """A sloping geoid in its last band, in a unit of `size` metres."""
    grid = gdal.GetDriverByName("GTiff").Create(
        str(path), 3, 3, bands, gdal.GDT_Float32, list(options)
    )
    grid.SetGeoTransform((7.5, 1, 0, 49.5, 0, -1))
    reference = osr.SpatialReference()
    reference.SetFromUserInput(crs)
    grid.SetSpatialRef(reference)
    grid.SetMetadata({"TYPE": kind} if kind else {})
    grid.GetRasterBand(1).SetUnitType("metre")
    band = grid.GetRasterBand(bands)
    band.WriteRaster(0, 0, 3, 3, (np.tile([27, 30, 33], 3) / size).astype("f4").tobytes())
    band.SetUnitType(name)
    band.SetDescription("geoid_undulation")
    return str(path)


def fit(geoid):
    layers = point_layer(GNSS, "EPSG:4937"), point_layer(LEVELLED, "EPSG:4258")
    return estimate(*layers, GEOID=geoid, MODEL=4)


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"kind": ""},
        {"name": "metre"},
        {"name": "ft", "size": 0.3048, "kind": ""},
        {"name": "foot", "size": 0.3048, "options": ["BIGTIFF=YES"]},
        {"name": "Feet", "size": 0.3048, "options": ["ENDIANNESS=BIG"]},
        {"name": "US survey foot", "size": US_FOOT, "options": ["BIGTIFF=YES", "ENDIANNESS=BIG"]},
        {"name": "ftUS", "size": US_FOOT, "options": ["COMPRESS=DEFLATE", "TILED=YES"]},
        {"name": "foot", "size": 0.3048, "bands": 2},
        {"name": "US survey foot", "size": US_FOOT, "crs": "EPSG:4269+6360"},
        {"name": "mm", "size": 0.001, "crs": "EPSG:4979"},
    ],
)
def test_values_are_read_in_the_stated_unit(tmp_path, how):
    grid = open_grid(write(tmp_path / "geoid.tif", **how))
    assert grid.heights(np.radians(GNSS)) == pytest.approx(UNDULATION, abs=1e-5)


@pytest.mark.parametrize(
    ("how", "reason"),
    [
        ({"kind": "VERTICAL_OFFSET_VERTICAL_TO_VERTICAL"}, "TYPE is VERTICAL_OFFSET_VERTICAL"),
        ({"kind": "HORIZONTAL_OFFSET", "bands": 3}, "TYPE is HORIZONTAL_OFFSET"),
        ({"kind": "VELOCITY", "options": ["BIGTIFF=YES"]}, "TYPE is VELOCITY"),
        ({"name": "millimetres per year"}, "UNITTYPE is millimetres per year"),
    ],
)
def test_another_kind_of_grid_is_refused(provider, tmp_path, how, reason):
    with pytest.raises(QgsProcessingException, match=f"no geoid grid: its {reason}"):
        fit(write(tmp_path / "other.tif", **how))


def test_feet_hold_in_the_fit_the_saved_file_and_the_pipeline(provider, tmp_path):
    result = fit(write(tmp_path / "feet.tif", "US survey foot", US_FOOT))
    assert result["SIGMA0"] < 1e-4 and abs(result["TZ"]) < 1e-4
    assert datumfit.load(result["PARAMETERS"]).apply(GNSS) == pytest.approx(LEVELLED, abs=1e-4)
    text = export(result["PARAMETERS"], "proj")["TEXT"]
    assert cct(text, GNSS) == pytest.approx(LEVELLED, abs=1e-4)


def test_the_command(tmp_path):
    files = tmp_path / "gnss.csv", tmp_path / "levelled.csv"
    for path, points in zip(files, (GNSS, LEVELLED)):
        rows = [f"P{i},{x!r},{y!r},{z!r}" for i, (x, y, z) in enumerate(points.tolist())]
        path.write_text("\n".join(["id,x,y,z", *rows]))
    start = "fit", *files, "--source-crs", "EPSG:4937", "--target-crs", "EPSG:4258", "--json"
    feet = command(
        *start, "--model", "translation", "--geoid", write(tmp_path / "a.tif", "ft", 0.3048)
    )
    assert json.loads(feet.stdout)["translation"] == pytest.approx([0, 0, 0], abs=1e-4)
    other = command(*start, "--geoid", write(tmp_path / "b.tif", kind="VELOCITY"))
    assert other.returncode and "TYPE is VELOCITY" in other.stderr


@pytest.mark.parametrize("how", [{"name": "foot"}, {"kind": "VELOCITY"}])
def test_a_fit_that_took_the_grid_for_metres_keeps_its_coordinates(provider, tmp_path, how):
    """Its parameters hold for those values alone."""
    stored = Path(fit(plain := write(tmp_path / "plain.tif"))["PARAMETERS"])
    tagged = write(tmp_path / "tagged.tif", **how)
    sums = (hashlib.sha256(Path(path).read_bytes()).hexdigest() for path in (plain, tagged))
    stored.write_text(stored.read_text().replace(*sums).replace("plain.tif", "tagged.tif"))
    Path(plain).unlink()
    assert datumfit.load(stored).apply(GNSS) == pytest.approx(LEVELLED, abs=1e-4)


def test_a_tiff_cut_short_is_no_geoid(tmp_path):
    path = Path(write(tmp_path / "cut.tif"))
    path.write_bytes(path.read_bytes()[:40])
    with pytest.raises(DatumFitError, match="no geoid grid"):
        open_grid(str(path)).heights(np.radians(GNSS))


@given(st.sampled_from([b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"]), st.binary(max_size=80))
def test_noise_states_nothing(start, rest):
    assert grid_tags(io.BytesIO(start + rest)) == ("", 1.0, "")
