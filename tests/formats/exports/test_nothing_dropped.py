"""Every export holds the whole transformation, says what it lacks, or refuses."""

import numpy as np
import pytest

from datumfit.formats.exports.catalogue import FORMATS, GRIDS, export
from datumfit.formats.parameter_file import read_parameters
from datumfit.solver import DatumFitError
from support.geodesy import cct
from support.jobs import estimate
from support.layers import point_layer
from support.networks import network

pytestmark = pytest.mark.usefixtures("provider")
EGM96 = "/usr/share/proj/egm96_15.gtx"
SOURCE, WARPED = (points * (0.1, 0.1, 0.01) for points in network(1, 30))
UTM = np.array([500_000, 5_400_000, 300])
GNSS = cct("-I +proj=utm +zone=32 +ellps=GRS80", SOURCE + UTM)
PIPELINES = {"proj", "wkt", "ogr2ogr", "gdalwarp", "pdal"}


def served(source, start, target, end, **values):
    """Each export that is not refused, with its own warnings."""
    fitted = estimate(point_layer(source, start), point_layer(target, end), **values)
    parameters, found = read_parameters(fitted["PARAMETERS"]), {}
    for name in FORMATS:
        try:
            made = export(parameters, name)
        except DatumFitError:
            continue
        own = made.warnings[len(parameters.warnings) :]
        found[name] = " ".join([made.text, made.verdict, *(warning.message for warning in own)])
        assert made.mismatch < 0.002, name
    return found


@pytest.mark.parametrize("end", ["", "EPSG:25832"])
def test_a_correction(end):
    found = served(GNSS, "EPSG:4979", WARPED + UTM, end, MODEL=8, DISTORTION=1)
    assert "no place for the distortion correction" in found.pop("carlson-loc")
    assert set(found) == (set(GRIDS) if end else {"tinshift"})


@pytest.mark.parametrize(("end", "model"), [("", 8), ("EPSG:25832", 0)])
def test_a_geoid(end, model):
    target = SOURCE + UTM
    target[:, 2] = cct(f"+proj=vgridshift +grids={EGM96}", GNSS)[:, 2]
    found = served(GNSS, "EPSG:4979", target, end, MODEL=model, GEOID=EGM96)
    assert {*PIPELINES, "tinshift", "site-crs", "carlson-loc"} <= set(found)
    for name, said in found.items():
        assert "egm96_15.gtx" in said or "It moves heights too" in said, name


def test_kept_heights():
    found = served(GNSS[:, :2], "EPSG:4230", (SOURCE + UTM)[:, :2], "EPSG:25832")
    assert {*PIPELINES, *GRIDS, "position-vector"} <= set(found)
    for name, said in found.items():
        marks = ("+proj=push +v_3", "keep heights", "keeps heights", "moves no heights")
        is_kept = any(mark in said for mark in (*marks, "HEIGHT_SHIFT = 0.00000 "))
        assert is_kept or name == "carlson-loc", name


@pytest.mark.parametrize("model", [9, 10, 11])
def test_the_affine_models(model):
    target = SOURCE * (1.01, 0.98, 1) + UTM
    found = served(SOURCE, "", target, "EPSG:25832", MODEL=model)
    assert "no place for the" in found.pop("carlson-loc")
    assert set(found) == {*PIPELINES, "matrix", "postgis", "tinshift", "site-crs"}
