"""The pipeline is run as PDAL's filters.projpipeline runs it: through GDAL, with two empty CRSs."""

import json
from dataclasses import replace

import numpy as np
import pytest
from osgeo import osr

from datumfit.core.chain.chain import Chain
from datumfit.core.chain.step import Step
from datumfit.formats.exports.pdal import pdal_pipeline
from datumfit.formats.exports.trial import Trial
from datumfit.formats.parameter_file import read_parameters
from datumfit.solver import DatumFitError
from support.geodesy import cct, rotation
from support.jobs import SITE, define, shift

pytestmark = pytest.mark.usefixtures("provider")

HELMERT = "+proj=helmert +x=598 +y=74 +z=418 +rx=4 +ry=-6 +rz=9 +s=6.7 +convention=position_vector"


def stages(path):
    draft = pdal_pipeline(Trial(read_parameters(path)))
    assert draft.mismatch < 1e-4
    return json.loads(draft.text)["pipeline"]


def filtered(stage, points):
    options, empty = osr.CoordinateTransformationOptions(), osr.SpatialReference()
    options.SetOperation(stage["coord_op"])
    transformation = osr.CreateCoordinateTransformation(empty, empty, options)
    return np.array(transformation.TransformPoints(points.tolist()))


@pytest.mark.parametrize(
    ("target", "last", "step"),
    [("EPSG:4258", "", 1e-8), ("EPSG:25832", "+step +proj=utm +zone=32 +ellps=GRS80", 1e-3)],
)
def test_x_is_the_easting_or_longitude_whatever_the_crs_says(target, last, step):
    reader, moving, writer = stages(
        define(PROJ=HELMERT, SOURCE_CRS="EPSG:31467", TARGET_CRS=target)
    )
    points = SITE + np.array([3_512_000, 5_403_000, 300])
    expected = cct(
        "+proj=pipeline +step +inv +proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel +step "
        f"+proj=cart +ellps=bessel +step {HELMERT} +step +inv +proj=cart +ellps=GRS80 {last}",
        points,
    )
    assert (np.abs(filtered(moving, points) - expected) < (step / 10, step / 10, 1e-4)).all()
    assert (reader["type"], moving["out_srs"], writer["type"]) == (
        "readers.las",
        target,
        "writers.las",
    )
    assert [writer[f"scale_{axis}"] for axis in "xyz"] == [step, step, 1e-3]
    assert {writer[f"offset_{axis}"] for axis in "xyz"} == {"auto"}


def test_a_cloud_bound_for_no_crs_loses_its_own():
    turn = rotation(2, -3, 130)
    reader, moving, _ = stages(shift((5, 6, 7), "EPSG:25832", "", turn))
    assert filtered(moving, SITE) == pytest.approx(SITE @ turn.T + (5, 6, 7), abs=1e-7)
    assert reader["nosrs"] and "out_srs" not in moving


def test_a_step_that_proj_lacks_is_not_dropped():
    class Correction(Step):
        def record(self):
            return {}

    parameters = read_parameters(define(TX=1))
    with pytest.raises(DatumFitError, match="cannot hold"):
        pdal_pipeline(Trial(replace(parameters, link=Chain((*parameters.link, Correction())))))
