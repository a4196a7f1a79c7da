"""What a header says about the CRS, the units, the version and waveforms."""

import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from osgeo import osr
from qgis.core import QgsProcessingException

from datumfit.core.crs.frames import crs_side
from datumfit.core.crs.side import Frame
from datumfit.core.crs.system import read_system
from datumfit.formats.parameter_file import read_parameters, write_parameters
from datumfit.formats.pointcloud.crs import stated
from support.geodesy import cct
from support.jobs import Log, datumfit, define, run, shift
from support.rasters import read_cloud, write_cloud

laspy = pytest.importorskip("laspy")
pytestmark = pytest.mark.usefixtures("provider")

FOOT = 1200 / 3937
POINTS = np.array([[1_000_000, 200_000, 100], [1_000_100, 200_050, 130]], float)
LONG_ISLAND = (
    "+proj=lcc +lat_0=40.1666666666667 +lon_0=-74 +lat_1=41.0333333333333 "
    "+lat_2=40.6666666666667 +x_0=300000 +ellps=GRS80"
)
NAVD88_FEET = (
    'VERTCS["NAVD_1988",VDATUM["North_American_Vertical_Datum_1988"],PARAMETER["Vertical_Shift",0.0]'
    ',PARAMETER["Direction",1.0],UNIT["Foot_US",0.3048006096012192]]'
)


def record(number, data, user="LASF_Projection"):
    return laspy.VLR(user, number, "", data if isinstance(data, bytes) else data.encode() + b"\0")


def keys(codes, numbers=None):
    entries = [(key, 0, 1, code) for key, code in codes.items()]
    entries += [(key, 34736, 1, index) for index, key in enumerate(numbers or ())]
    directory = np.array([(1, 1, 0, len(entries)), *sorted(entries)], "<u2").tobytes()
    doubles = np.array(list((numbers or {}).values()), "<f8").tobytes()
    return [record(34735, directory), record(34736, doubles)]


def text(crs, form="WKT1"):
    reference = osr.SpatialReference()
    reference.SetFromUserInput(crs)
    if form == "PROJJSON":
        return reference.ExportToPROJJSON()
    return reference.ExportToWkt([f"FORMAT={form}"])


def cloud(tmp_path, records=(), version="1.2", point_format=1, bits=0):
    def prepare(data):
        data.header.vlrs.extend(records)
        data.header.global_encoding.value = bits

    return write_cloud(tmp_path / "a.las", POINTS, version, point_format, prepare=prepare)


def move(path, parameters, log=None, name="b.las", **values):
    values.update(INPUT=str(path), PARAMETERS=parameters, OUTPUT=str(Path(path).with_name(name)))
    return read_cloud(run("datumfit:transformpointcloud", log, **values)["OUTPUT"])


def within(crs, east=1):
    """A shift within one CRS. Its sides are made here, as QGIS 3.22 drops a vertical CRS."""
    path = define(TX=east)
    if crs:
        side = crs_side(read_system(crs), Frame.CARTESIAN)
        write_parameters(path, replace(read_parameters(path), source=side, target=side))
    return path


IN_FEET = {
    "code": keys({1024: 1, 3072: 32118, 3076: 9003}),
    "unit size": keys({1024: 1, 3072: 32118, 3076: 32767}, {3077: FOOT}),
    "projection code": keys({1024: 1, 2048: 4269, 3072: 32767, 3074: 13134, 3076: 9003}),
    "parameters": keys(
        {1024: 1, 2048: 4269, 3072: 32767, 3074: 32767, 3075: 8, 3076: 9003},
        {3078: 41 + 2 / 60, 3079: 40 + 4 / 6, 3084: -74, 3085: 40 + 1 / 6, 3086: 984_250},
    ),
    "citation": [
        *keys({1024: 1, 3072: 32767}),
        record(34737, f"ESRI PE String = {text('EPSG:2263', 'WKT1_ESRI')}|"),
    ],
}


@pytest.mark.parametrize("source", ["EPSG:32118", "EPSG:2263", "EPSG:26918"])
@pytest.mark.parametrize("records", IN_FEET.values(), ids=IN_FEET)
def test_a_metric_crs_with_a_key_for_feet_is_in_feet(tmp_path, records, source):
    parameters = define(TZ=0, SOURCE_CRS=source, TARGET_CRS="EPSG:4269")
    moved = move(cloud(tmp_path, records), parameters)[1]
    expected = cct(f"+inv {LONG_ISLAND}", POINTS * FOOT)
    assert (np.abs(moved - expected).max(axis=0) < (1e-9, 1e-9, 1e-4)).all()


def test_feet_are_converted_for_a_fit_within_the_metric_grid(tmp_path):
    parameters, log = shift((1, 2, 3), "EPSG:32118", "EPSG:32118"), Log()
    path = cloud(tmp_path, keys({1024: 1, 3072: 32118, 3076: 9003, 4099: 9001}))
    expected = POINTS * (FOOT, FOOT, 1) + (1, 2, 3)
    assert move(path, parameters, log)[1] == pytest.approx(expected, abs=1e-4)
    assert "X and Y from US survey feet to metres" in " ".join(log.info)
    assert datumfit("apply", parameters, path, "-o", tmp_path / "c.las").returncode == 0
    assert read_cloud(tmp_path / "c.las")[1] == pytest.approx(expected, abs=1e-4)


def test_feet_in_an_unknown_crs_are_not_taken_for_metres(tmp_path):
    path, log = cloud(tmp_path, keys({1024: 1, 3072: 32767, 3076: 9003})), Log()
    moved = move(path, within("EPSG:32118"), log)[1]
    assert moved == pytest.approx(POINTS * FOOT + (1, 0, 0), abs=1e-4)
    assert "states no known CRS" in log.warning("crs")


ESRI = text("EPSG:26911", "WKT1_ESRI")
HEIGHTS_IN_FEET = {
    "vertical code": keys({1024: 1, 3072: 26911, 4096: 6360}),
    "unit against code": keys({1024: 1, 3072: 26911, 4096: 5703, 4099: 9003}),
    "datum for a code": keys({1024: 1, 3072: 26911, 4096: 5105, 4099: 9003}),
    "VERTCS after": [record(2112, f"{ESRI},{NAVD88_FEET}")],
    "VERTCS joined": [record(2112, ESRI + NAVD88_FEET)],
    "VERTCS inside": [record(2112, f"{ESRI[:-1]},{NAVD88_FEET}]")],
    "WKT beside keys": [*keys({1024: 1, 3072: 26911}), record(2112, text("EPSG:26911+6360"))],
}


@pytest.mark.parametrize("records", HEIGHTS_IN_FEET.values(), ids=HEIGHTS_IN_FEET)
def test_heights_in_feet_are_converted_unless_the_crs_is_chosen(tmp_path, records):
    path, parameters = cloud(tmp_path, records), within("EPSG:26911")
    for chosen, unit in (({}, FOOT), ({"CRS": "EPSG:26911"}, 1)):
        log = Log()
        moved = move(path, parameters, log, **chosen)[1]
        assert moved == pytest.approx(POINTS * (1, 1, unit) + (1, 0, 0), abs=1e-4)
        assert "US survey feet" in (log.warning("unit-scale") if chosen else " ".join(log.info))


@pytest.mark.parametrize("version", ["1.2", "1.4"])
@pytest.mark.parametrize("vertical", [3855, 3900, 4440, 6360])
def test_a_vertical_crs_is_read_and_written(tmp_path, vertical, version):
    path, log = cloud(tmp_path, keys({1024: 1, 3072: 25832, 4096: vertical}), version), Log()
    header = move(path, within(f"EPSG:25832+{vertical}"), log)[0].header
    assert not log.warnings and stated(header).system.same_as(read_system(f"EPSG:25832+{vertical}"))
    if version == "1.2":
        assert (4096, vertical) in [(key.id, key.value_offset) for key in header.vlrs[-1].geo_keys]
    with pytest.raises(QgsProcessingException, match=r"heights from .* the control's are from"):
        move(path, within("EPSG:25832+5783"))


@pytest.mark.parametrize(("bits", "code"), [(0, 25832), (16, 25833)])
def test_the_global_encoding_says_which_record_holds(tmp_path, bits, code):
    records = [*keys({1024: 1, 3072: 25832}), record(2112, text("EPSG:25833"))]
    assert (
        stated(read_cloud(cloud(tmp_path, records, "1.4", 1, bits))[0].header).system.code == code
    )


@pytest.mark.parametrize(
    ("user", "number", "form"),
    [("LASF_Projection", 4224, "WKT2"), ("PDAL", 4225, "PROJJSON"), ("liblas", 2112, "WKT1")],
)
def test_every_crs_record_is_read_and_none_outlives_the_move(tmp_path, user, number, form):
    path = cloud(tmp_path, [record(number, text("EPSG:25832", form), user)], "1.4", 6, 16)
    with pytest.raises(QgsProcessingException, match="25832"):
        move(path, within("EPSG:31467"))
    move(path, shift((1, 2, 3), "EPSG:25832", ""))
    assert b"25832" not in (tmp_path / "b.las").read_bytes()


@pytest.mark.parametrize("name", ["b.las", "b.laz"])
def test_las_1_0_stays_las_1_0(tmp_path, name):
    def prepare(data):
        data.header.extra_vlr_bytes = b"\xdd\xcc"

    path = Path(write_cloud(tmp_path / "a.las", POINTS, "1.1", 1, prepare=prepare))
    path.write_bytes(path.read_bytes()[:25] + b"\0" + path.read_bytes()[26:])
    new, moved = move(path, shift((1, 2, 3), "", "EPSG:25832"), name=name)
    assert new.header.version == "1.0" and moved - POINTS == pytest.approx(
        np.tile([1, 2, 3], (2, 1))
    )
    assert (tmp_path / name).read_bytes().count(b"\xbb\xaaLASF_") == 2
    assert new.header.extra_vlr_bytes == b"\xdd\xcc"


def test_waveforms_beside_a_cloud_go_with_it(tmp_path):
    path, log = cloud(tmp_path, (), "1.3", 4, bits=4), Log()
    move(path, define(TX=7), log)
    assert any("a.wdp, which is not beside" in warning for warning in log.warnings)
    (tmp_path / "a.wdp").write_bytes(b"waves")
    assert move(path, define(TX=7))[0].header.global_encoding.waveform_data_packets_external
    assert (tmp_path / "b.wdp").read_bytes() == b"waves"


@pytest.mark.parametrize(("version", "bits"), [("1.3", 2), ("1.3", 0), ("1.4", 0)])
def test_waveforms_inside_a_cloud_are_refused_for_that(tmp_path, version, bits):
    path = cloud(tmp_path, (), version, 4, bits)
    with open(path, "r+b") as file:
        end = file.seek(0, 2)
        file.write(struct.pack("<H16sHQ32s", 0, b"LASF_Spec", 65535, 99, b"") + bytes(99))
        file.seek(227)
        file.write(struct.pack("<Q", end) if version == "1.3" else struct.pack("<QQI", 0, end, 1))
    with pytest.raises(QgsProcessingException, match="holds waveforms"):
        move(path, define(TX=7))


@pytest.mark.parametrize(
    ("name", "crs", "z_factor"),
    [
        ("simple.copc.laz", "EPSG:2991+6360", 1),
        ("simple.copc.laz", "EPSG:2991", FOOT),
        ("1_4_w_evlr.laz", "EPSG:2903", 1),
        ("extrabytes.las", "", 1),
    ],
)
def test_real_files(tmp_path, shared_data, name, crs, z_factor):
    path, log = shared_data / "point-clouds" / name, Log()
    parameters = within(crs, 0)
    values = {"INPUT": str(path), "PARAMETERS": parameters, "OUTPUT": str(tmp_path / "b.laz")}
    new, moved = read_cloud(run("datumfit:transformpointcloud", log, **values)["OUTPUT"])
    old, points = read_cloud(path)
    assert moved == pytest.approx(points * (1, 1, z_factor), abs=1e-3)
    for field in old.points.array.dtype.names[3:]:
        assert np.array_equal(new.points.array[field], old.points.array[field])
    assert not log.warnings
    assert b"copc" not in (tmp_path / "b.laz").read_bytes()
    assert datumfit("apply", parameters, path, "-o", tmp_path / "c.las").stderr.count("\n") == (
        z_factor != 1
    )
