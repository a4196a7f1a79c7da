"""One CRS in each of its spellings, which PROJ writes, and CRSs that are nearly one."""

import random
import re
from functools import cache

import pytest
from osgeo import osr
from pyproj.database import get_codes

from datumfit.core import proj as door
from datumfit.core.crs import datums, epoch, sameness, shifts, system
from datumfit.core.crs.epoch import is_dynamic
from datumfit.core.crs.geodetic import same_datum
from datumfit.core.crs.system import read_system
from datumfit.core.proj.standalone import Pyproj
from datumfit.layers.crs.binding import Osr

DIALECTS = ("wkt2", "wkt1", "esri", "proj")
GAUSS = "+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel"
POTSDAM = "598.1,73.7,418.2,0.202,0.045,-2.455,6.7"  # EPSG:1777
CONIC = "+proj=lcc +lon_0=10 +lat_0=50 +datum=WGS84"


def forget_crss():
    """So that no answer comes from the other binding."""
    for module in (datums, epoch, sameness, shifts, system):
        for member in vars(module).values():
            if hasattr(member, "cache_clear"):
                member.cache_clear()


@pytest.fixture(scope="module", autouse=True, params=[Pyproj, Osr])
def binding(request):
    before = door.proj()
    door.use(request.param())
    forget_crss()
    yield
    door.use(before)
    forget_crss()


def spelled(crs, dialect):
    return read_system(door.proj().spell(crs, dialect))


def same(first, second):
    assert first.same_as(second) == second.same_as(first)
    return first.same_as(second)


def with_shift(code, shift):
    wkt = door.proj().spell(f"EPSG:{code}", "wkt1")
    return read_system(re.sub(r"(SPHEROID\[.*?\]\])", rf"\1,TOWGS84[{shift}]", wkt, count=1))


@cache
def drawn():
    """Those that every dialect can hold: ESRI's has no axes, and PROJ lacks some methods."""
    codes = random.Random(56).sample(sorted(get_codes("EPSG", "PROJECTED_CRS")), 20)
    references = {code: osr.SpatialReference() for code in codes}
    return [
        code
        for code, reference in references.items()
        if reference.ImportFromEPSG(int(code)) == 0
        and {reference.GetAxisOrientation(None, i) for i in (0, 1)} == {osr.OAO_East, osr.OAO_North}
        and all(Pyproj().spell(f"EPSG:{code}", dialect) for dialect in DIALECTS)
    ]


@pytest.mark.parametrize("dialect", DIALECTS)
def test_each_spelling_is_its_code(dialect):
    assert len(drawn()) > 15
    for code in [2193, 2180, 31467, 2263, 2056, 27572, 3857, 3031, 4326, 4258, 7415, *drawn()]:
        coded, written = read_system(f"EPSG:{code}"), spelled(f"EPSG:{code}", dialect)
        assert same(coded, written) and same_datum(coded, written), code
        assert dialect == "proj" or is_dynamic(coded) == is_dynamic(written), code


@pytest.mark.parametrize("dialect", ["wkt2", "wkt1", "esri"])
@pytest.mark.parametrize(
    ("first", "second", "one_datum"),
    [
        (4149, 4150, False),  # CH1903 and CH1903+
        (28355, 7855, False),  # GDA94 and GDA2020
        (4269, 4152, False),  # NAD83 and NAD83(HARN)
        (8999, 9000, False),  # ITRF2008 and ITRF2014
        (25832, 32632, False),
        (25832, 25833, True),
        (2263, 32118, True),  # US feet and metres
        (2222, 26948, True),  # feet and metres
        (5514, 5513, True),  # east and north, south and west
        (4326, 32632, True),
        ("25832+5783", "25832+7837", True),
        ("26915+5703", "26915+6360", True),
        ("26915+5714", "26915+5715", True),
        ("25832+5783", 25832, True),
    ],
)
def test_near_misses_stay_apart(first, second, one_datum, dialect):
    coded, written = read_system(f"EPSG:{first}"), spelled(f"EPSG:{second}", dialect)
    assert not same(coded, written) and same_datum(coded, written) is one_datum


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (f"{CONIC} +lat_1=48 +lat_2=52", f"{CONIC} +lat_1=52 +lat_2=48", True),
        (f"{CONIC} +lat_1=50 +lat_2=50", f"{CONIC} +lat_1=50", True),
        (f"{CONIC} +lat_1=48 +lat_2=52", f"{CONIC} +lat_1=48 +lat_2=52.001", False),
        (f"{GAUSS} +axis=neu", "EPSG:31467", True),
        (f"{GAUSS} +axis=wsu", "EPSG:31467", False),
        (f"{GAUSS} +y_0=0.005", "EPSG:31467", False),
        (f"{GAUSS} +k=1.0000001", "EPSG:31467", False),
        (f"{GAUSS} +pm=ferro", "EPSG:31467", False),
        (f"{GAUSS} +units=ft", f"{GAUSS} +units=us-ft", False),
        (f"{GAUSS} +towgs84={POTSDAM}", "EPSG:31467", True),
        (f"{GAUSS} +towgs84=598,74,418", "EPSG:31467", False),
        (f"{GAUSS} +towgs84=598,74,418", f"{GAUSS} +towgs84=598,74,418,0,0,0,0", True),
        (f"{GAUSS} +towgs84=598,74,418", f"{GAUSS} +towgs84=598,74,418.01", False),
        (f"{GAUSS} +towgs84=598,74,418", GAUSS, False),
        (f"{GAUSS} +nadgrids=@a.gsb", f"{GAUSS} +nadgrids=@b.gsb", False),
        (f"{GAUSS} +geoidgrids=a.gtx", f"{GAUSS} +geoidgrids=b.gtx", False),
        ("+proj=utm +zone=32 +ellps=GRS80 +towgs84=0,0,0", "EPSG:25832", True),
        ("+proj=utm +zone=32 +ellps=GRS80", "EPSG:32632", False),
        ("+proj=longlat +ellps=clrk80ign +pm=paris", "EPSG:4807", False),  # degrees and grads
        ("EPSG:4326", "OGC:CRS84", True),
        ("EPSG:4326", "EPSG:4979", False),
        ('LOCAL_CS["A",UNIT["metre",1]]', 'LOCAL_CS["A",UNIT["Meter",1.0]]', True),
        ('LOCAL_CS["A",UNIT["metre",1]]', 'LOCAL_CS["A",UNIT["foot",0.3048]]', False),
    ],
)
def test_what_counts_is_the_place(first, second, expected):
    assert same(read_system(first), read_system(second)) is expected


def test_only_the_registers_shift_leaves_a_crs_as_it_is():
    assert same(with_shift(31467, POTSDAM), read_system("EPSG:31467"))
    assert not same(with_shift(31467, "590,70,410,0,0,0,0"), read_system("EPSG:31467"))
    # The register gives this one, EPSG:15929, in the other convention.
    belgian = "-106.8686,52.2978,-103.7239,{},{},{},-1.2747"
    assert same(
        with_shift(31370, belgian.format(0.3366, -0.457, 1.8422)), read_system("EPSG:31370")
    )
    assert not same(
        with_shift(31370, belgian.format(0.3366, -0.457, 1.9422)), read_system("EPSG:31370")
    )


def test_wkt1_without_axes_has_those_of_its_code():
    wkt = re.sub(r",AXIS\[.*?\]", "", door.proj().spell("EPSG:5513", "wkt1"))
    assert same(read_system(wkt), read_system("EPSG:5513")) and read_system(wkt).left_handed


def test_proj_text_is_on_the_datums_that_have_its_projection():
    text = spelled("EPSG:2193", "proj")
    assert same_datum(text, read_system("EPSG:4167"))
    assert not same_datum(text, read_system("EPSG:4258"))


@pytest.mark.parametrize(("name", "code"), [("OSGB_1936", 4277), ("GDA94", 4283), ("NAD83", 4269)])
def test_a_datum_is_known_by_its_former_and_short_names(name, code):
    wkt = re.sub(r",AUTHORITY\[.*?\]", "", door.proj().spell(f"EPSG:{code}", "wkt1"))
    for written, expected in ((name, True), ("Harbour_1950", False)):
        renamed = read_system(re.sub(r'DATUM\[".*?"', f'DATUM["{written}"', wkt))
        assert same(renamed, read_system(f"EPSG:{code}")) is expected


@pytest.mark.parametrize("dialect", ["wkt2", "wkt1", "esri"])
def test_a_frame_is_dynamic_in_any_spelling(dialect):
    found = [is_dynamic(spelled(f"EPSG:{code}", dialect)) for code in (9000, 32632, 7844, 4258)]
    assert found == [True, True, False, False]


def test_proj_text_is_dynamic_only_if_it_can_be_nothing_else():
    assert is_dynamic(spelled("EPSG:32232", "proj"))  # WGS 72
    assert not is_dynamic(read_system("+proj=longlat +ellps=GRS80"))
    assert not is_dynamic(read_system("+proj=utm +zone=32 +ellps=WGS72 +towgs84=100,0,0"))


def test_a_grid_stays_itself_when_the_register_moves_it_from_an_ensemble():
    """EPSG:3067 was on ETRS89, and is now on EUREF-FIN."""
    older = door.proj().spell("EPSG:25835", "esri")
    older = re.sub(r'PROJCS\[".*?"', 'PROJCS["EUREF_FIN_TM35FIN"', older)
    assert same(read_system(older), read_system("EPSG:3067"))
    assert not same(spelled("EPSG:25832", "esri"), read_system("EPSG:7791"))  # RDN2008
    cape = read_system("+proj=tmerc +axis=wsu +lon_0=29 +datum=WGS84")
    assert not same(cape, read_system("EPSG:2053"))  # Hartebeesthoek94
