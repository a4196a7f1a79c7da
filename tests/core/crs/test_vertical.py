"""The surfaces of compound CRSs. The expected names are those of the EPSG register."""

import pytest
from pyproj import CRS

from datumfit.core.crs.system import System, read_system
from datumfit.core.crs.vertical import same_surface, surface_name


def heights(code, dialect="WKT2_2019"):
    return read_system(CRS(f"EPSG:26915+{code}").to_wkt(dialect))


@pytest.mark.parametrize("dialect", ["WKT2_2019", "WKT1_GDAL", "WKT1_ESRI"])
@pytest.mark.parametrize(
    ("first", "second", "same"),
    [(5703, 6360, True), (5714, 5715, True), (5703, 7968, False), (3855, 5773, False)],
)
def test_a_surface_is_one_in_any_unit_direction_and_spelling(first, second, same, dialect):
    assert same_surface(heights(first), heights(second, dialect)) is same


def test_only_a_named_surface_has_a_name():
    assert surface_name(heights(6360)) == "North American Vertical Datum 1988"
    unknown = read_system("+proj=utm +zone=15 +datum=NAD83 +geoidgrids=site.gtx")
    for system in (System(), read_system("EPSG:4979"), unknown):
        assert surface_name(system) == "" and not same_surface(system, system)


@pytest.mark.parametrize(
    ("name", "same"), [("NAVD_1988", True), ("NAVD88", True), ("NAVD", False), ("Quay", False)]
)
def test_a_surface_is_known_by_the_name_of_its_crs(name, same):
    plan = CRS("EPSG:26915").to_wkt("WKT1_ESRI")
    terms = 'PARAMETER["Vertical_Shift",0.0],PARAMETER["Direction",1.0],UNIT["Meter",1.0]'
    system = read_system(f'{plan},VERTCS["{name}",VDATUM["{name}"],{terms}]')
    assert same_surface(system, heights(6360)) is same
    assert surface_name(system) == (surface_name(heights(6360)) if same else name)
