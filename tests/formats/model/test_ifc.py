"""IFC models, read back by IfcOpenShell's own geolocation."""

import re
import sys
from importlib import import_module
from importlib.util import find_spec
from itertools import product
from unittest.mock import Mock

import numpy as np
import pytest

from datumfit.core.crs.system import read_system
from datumfit.core.door.data import route_for
from datumfit.formats.model import ifc_file
from datumfit.formats.model.ifc import ifc_account, transform_ifc
from datumfit.formats.parameter_file import write_parameters
from datumfit.solver import DatumFitError
from support.geodesy import rotation
from support.jobs import datumfit, run
from support.solutions import solved

ifcopenshell = pytest.importorskip("ifcopenshell")
with pytest.MonkeyPatch.context() as patch:
    if not find_spec("shapely"):  # which the reader imports, and does not use
        patch.setitem(sys.modules, "shapely", Mock())
        patch.setitem(sys.modules, "shapely.ops", Mock())
    geolocation = import_module("ifcopenshell.util.geolocation")

UTM, US_FOOT = "EPSG:25832", 1200 / 3937
GRID = np.array([500_000, 5_400_000, 200.0])
CONTROL = np.array([[-20, -20, 0], [90, -10, 5], [80, 70, 30], [-10, 60, -5], [40, 30, 20.0]])
BLOCK = np.array(list(product((10, 50), (20, 40), (0, 30))), float)  # in metres
UNITS = {
    1.0: "#9=IFCSIUNIT(*,.LENGTHUNIT.,$,.METRE.);",
    0.001: "#9=IFCSIUNIT(*,.LENGTHUNIT.,.MILLI.,.METRE.);",
    0.3048: "#9=IFCCONVERSIONBASEDUNIT(#30,.LENGTHUNIT.,'foot',#31);\n"
    "#30=IFCDIMENSIONALEXPONENTS(1,0,0,0,0,0,0);\n"
    "#31=IFCMEASUREWITHUNIT(IFCLENGTHMEASURE(0.3048),#32);\n"
    "#32=IFCSIUNIT(*,.LENGTHUNIT.,$,.METRE.);",
}
CRS = "#40=IFCPROJECTEDCRS('EPSG:25832',$,$,$,$,$,#41);\n#41=IFCSIUNIT(*,.LENGTHUNIT.,$,.METRE.);\n"
PLACED = CRS + "#42=IFCMAPCONVERSION(#3,#40,500000.,5400000.,200.,0.6,0.8,0.001);"


def model(folder, schema="IFC4", unit=1.0, more="", world="#2", item="#17"):
    """A file with BLOCK as an extrusion, and with words that look like records."""
    x, y, width, depth, height = (f"{value / unit:.9f}" for value in (30, 30, 40, 20, 30))
    text = f"""ISO-10303-21;
HEADER;
FILE_DESCRIPTION((''),'2;1');
FILE_NAME('','',(''),(''),'','','');
FILE_SCHEMA(('{schema}'));
ENDSEC;
DATA;
/* it's not #42=IFCMAPCONVERSION(); ENDSEC; */
#1=IFCCARTESIANPOINT((0.,0.,0.));
#2=IFCAXIS2PLACEMENT3D(#1,$,$);
#3=IFCGEOMETRICREPRESENTATIONCONTEXT($,'Model',3,1.E-5,{world},$);
#4=IFCUNITASSIGNMENT((#9));
#5=IFCPROJECT('0000000000000000000001',$,'Kai''s #40=; ENDSEC; Süd',$,$,$,$,(#3),#4);
#6=IFCLOCALPLACEMENT($,#2);
#7=IFCSITE('0000000000000000000002',$,$,$,$,#6,$,$,.ELEMENT.,(42,21,0),(-71,-3,0),0.,$,$);
{UNITS[unit]}
#11=IFCCARTESIANPOINT(({x},{y}));
#12=IFCAXIS2PLACEMENT2D(#11,$);
#13=IFCRECTANGLEPROFILEDEF(.AREA.,$,#12,{width},{depth});
#14=IFCDIRECTION((0.,0.,1.));
#17=IFCEXTRUDEDAREASOLID(#13,#2,#14,{height});
#18=IFCSHAPEREPRESENTATION(#3,'Body','SweptSolid',({item}));
#19=IFCPRODUCTDEFINITIONSHAPE($,$,(#18));
#20=IFCBUILDINGELEMENTPROXY('0000000000000000000003',$,'Block',$,$,#6,#19,$,$);
{more}
ENDSEC;
END-ISO-10303-21;
"""
    (folder / "model.ifc").write_bytes(text.encode())
    return folder / "model.ifc"


def placing(points, turn=(0, 0, 30), scale=1.0002, shift=GRID):
    return points * scale @ rotation(*turn).T + shift


def fitted(source, target, crs=("", UTM), model="levelled"):
    return solved(source, target, crs, model=model).parameters


def move(path, parameters, inverse=False):
    output = path.with_stem(path.stem + "-moved")
    route = route_for(parameters, ifc_account(str(path)), inverse)
    found = [*route.warnings, *transform_ifc(str(path), str(output), route, lambda share: None)]
    return output, found


def doubts(found):
    return {each.code for each in found} - {"note"}


def mapped(path, points):
    opened = ifcopenshell.open(str(path))
    assert "error" not in ifcopenshell.get_log().lower()
    return np.array([geolocation.auto_xyz2enh(opened, *point) for point in points])


@pytest.mark.parametrize(
    ("schema", "unit"), [("IFC2X3", 0.001), ("IFC4", 0.3048), ("IFC4X3_ADD2", 1.0)]
)
def test_a_model_is_placed_and_comes_back_byte_for_byte(tmp_path, schema, unit):
    path, parameters = model(tmp_path, schema, unit), fitted(CONTROL, placing(CONTROL))
    output, found = move(path, parameters)
    assert mapped(output, BLOCK / unit) == pytest.approx(placing(BLOCK), abs=1e-6, rel=0)
    assert re.search(rb"(IFCPROJECTEDCRS|'Name',\$,IFCLABEL)\('EPSG:25832'", output.read_bytes())
    assert doubts(found) == set()
    assert "RefLatitude" in found[-2].message and "km from the new place" in found[-1].message
    back, found = move(output, parameters, inverse=True)
    assert back.read_bytes() == path.read_bytes() and doubts(found) == set()


@pytest.mark.parametrize("seed", range(2))
def test_a_placement_is_composed_through_the_world_system(tmp_path, seed):
    random = np.random.default_rng(seed)
    world = "#50=IFCCARTESIANPOINT((7000.,-3000.,500.));#51=IFCDIRECTION((3.,1.,0.));"
    world += "#52=IFCAXIS2PLACEMENT3D(#50,#14,#51);"
    path = model(tmp_path, unit=0.001, more=PLACED + world, world="#52")
    before = mapped(path, BLOCK * 1000)
    way = (0, 0, random.uniform(-180, 180)), random.uniform(0.999, 1.001), GRID + 50
    control = mapped(path, CONTROL * 1000)
    parameters = fitted(control, placing(control - GRID, *way), (UTM, UTM))
    output, _ = move(path, parameters)
    after = placing(before - GRID, *way)
    assert mapped(output, BLOCK * 1000) == pytest.approx(after, abs=1e-6, rel=0)
    back, _ = move(output, parameters, inverse=True)
    assert mapped(back, BLOCK * 1000) == pytest.approx(before, abs=1e-6, rel=0)
    opened = ifcopenshell.open(str(back))
    counts = [len(opened.by_type(k)) for k in ("IfcMapConversion", "IfcProjectedCRS", "IfcSIUnit")]
    assert counts == [1, 1, 2]


_ON_SITE = """#60=IFCPROPERTYSINGLEVALUE('Eastings',$,IFCLENGTHMEASURE(500000000.),$);
#61=IFCPROPERTYSINGLEVALUE('Northings',$,IFCLENGTHMEASURE(5400000000.),$);
#62=IFCPROPERTYSINGLEVALUE('OrthogonalHeight',$,IFCLABEL('200000'),$);
#63=IFCPROPERTYSET('0000000000000000000004',$,'EPset_MapConversion',$,(#60,#61,#62));
#64=IFCRELDEFINESBYPROPERTIES('0000000000000000000005',$,$,$,(#7),#63);
#65=IFCPROPERTYSINGLEVALUE('Name',$,IFCLABEL('EPSG: 25832'),$);
#66=IFCPROPERTYSET('0000000000000000000006',$,'EPset_ProjectedCRS',$,(#65));
#67=IFCRELDEFINESBYPROPERTIES('0000000000000000000007',$,$,$,(#7),#66);"""
_AT = "#42=IFCMAPCONVERSION(#3,#40,500000.,5400000.,200.,$,$,{});"
_RIGID = "#42=IFCRIGIDOPERATION(#3,#40,IFCLENGTHMEASURE(5.E5),IFCLENGTHMEASURE(5.4E6),200.);"


@pytest.mark.parametrize(
    ("schema", "more", "codes"),
    [
        ("IFC2X3", _ON_SITE, set()),
        ("IFC4", CRS + _AT.format("$"), {"reading"}),
        ("IFC4", CRS + _AT.format("1000."), {"reading"}),
        ("IFC4", CRS.replace("#41)", "$)") + _AT.format("0.001"), set()),
        ("IFC4", CRS.replace("$,.METRE", ".MILLI.,.METRE") + _AT.format("1."), {"reading"}),
        ("IFC4X3_ADD2", CRS + _RIGID, {"reading"}),
    ],
    ids=["on the site", "no scale", "scale turned over", "no unit", "wrong unit", "rigid"],
)
def test_each_spelling_of_one_placement_is_read(tmp_path, schema, more, codes):
    parameters = fitted(CONTROL + GRID, CONTROL + GRID + 3, (UTM, UTM))
    output, found = move(model(tmp_path, schema, 0.001, more), parameters)
    assert mapped(output, BLOCK * 1000) == pytest.approx(BLOCK + GRID + 3, abs=1e-6, rel=0)
    assert doubts(found) == codes and b"EPset" not in output.read_bytes()


@pytest.mark.parametrize(
    ("schema", "crs", "units"),
    [
        ("IFC2X3", "EPSG:2232", (US_FOOT, US_FOOT)),
        ("IFC4", "EPSG:2232+5703", (US_FOOT, 1)),
        ("IFC4", "EPSG:25832+5715", (1, -1)),
        ("IFC4X3_ADD2", "+proj=tmerc +lon_0=9.5 +x_0=500000 +ellps=GRS80 +type=crs", (1, 1)),
    ],
)
def test_the_map_has_one_unit_and_its_crs_is_read_again(tmp_path, schema, crs, units):
    plan, height = units
    parameters = fitted(CONTROL, placing(CONTROL) / (plan, plan, height), ("", crs))
    output, _ = move(model(tmp_path, schema), parameters)
    assert mapped(output, BLOCK) == pytest.approx(placing(BLOCK) / plan, abs=1e-5, rel=0)
    account = ifc_account(str(output))
    assert account.system.same_as(read_system(crs))
    assert account.sample == pytest.approx(placing(BLOCK) / (plan, plan, height), abs=1e-5, rel=0)


def test_a_scale_in_plan_alone_needs_the_factors_of_4x3(tmp_path):
    scale = np.array([0.9996, 0.9996, 1])
    parameters = fitted(CONTROL, placing(CONTROL, scale=scale), model="similarity-2d")
    with pytest.raises(DatumFitError, match=r"unequally.*levelled-rigid"):
        move(model(tmp_path), parameters)
    output, _ = move(model(tmp_path, "IFC4X3_ADD2", 0.001), parameters)
    expected = placing(BLOCK, scale=scale)[:, :2]
    assert mapped(output, BLOCK * 1000)[:, :2] == pytest.approx(expected, abs=1e-6, rel=0)
    assert np.ptp(mapped(output, BLOCK * 1000)[:, 2]) == pytest.approx(30)


def test_a_tilt_is_refused_with_its_miss_from_a_millimetre(tmp_path):
    def tilted(radians):
        target = placing(CONTROL, (np.degrees(radians), 0, 0))
        return move(model(tmp_path), fitted(CONTROL, target, model="similarity"))

    arm = np.hypot(10, 15)  # from the block's middle, across the axis of the tilt
    with pytest.raises(DatumFitError, match=f"by {0.001 * arm:.4f} m.*tilts.*levelled"):
        tilted(0.001)
    with pytest.raises(DatumFitError):
        tilted(0.0011 / arm)
    assert [path.name for path in tmp_path.iterdir()] == ["model.ifc"]
    assert tilted(0.0009 / arm)[0].exists()


@pytest.mark.parametrize(
    ("target", "cause"), [(CONTROL * (-1, 1, 1), "mirrors"), (CONTROL * (1.01, 1, 1), "unequally")]
)
def test_a_refusal_names_its_cause(tmp_path, target, cause):
    with pytest.raises(DatumFitError, match=f"is 40 m by 20 m.*{cause}"):
        move(model(tmp_path), fitted(CONTROL, target + GRID, model="affine-2d"))


@pytest.mark.parametrize(
    ("crs", "target"),
    [("EPSG:4326", CONTROL * (1e-5, 1e-5, 1) + (9, 48, 0)), ("EPSG:4978", CONTROL + 3.68e6)],
)
def test_a_target_that_is_no_map_is_refused(tmp_path, crs, target):
    with pytest.raises(DatumFitError, match="projected CRS"):
        move(model(tmp_path), fitted(CONTROL, target, ("", crs), "similarity"))


def test_a_model_far_from_the_control_is_said_to_be(tmp_path):
    _, found = move(model(tmp_path), fitted(CONTROL + 9000, placing(CONTROL)))
    assert "far-from-control" in doubts(found)


@pytest.mark.parametrize(
    ("more", "box"),
    [
        (
            "#70=IFCTRIANGULATEDFACESET(#71,$,$,((1,2,3)),$);#71=IFCCARTESIANPOINTLIST3D((("
            "5.E5,5.4E6,1.),(500010.,5.4E6,2.),(5.E5,5400020.,3.)));",
            [[5e5, 5.4e6, 1], [500_010, 5_400_020, 3]],
        ),
        (
            "#70=IFCMAPPEDITEM(#71,#73);#71=IFCREPRESENTATIONMAP(#2,#72);"
            "#72=IFCSHAPEREPRESENTATION(#3,'Body','SweptSolid',(#17));#74=IFCDIRECTION((0.,1.,0.));"
            "#73=IFCCARTESIANTRANSFORMATIONOPERATOR3D(#74,#75,#1,2.,#14);"
            "#75=IFCDIRECTION((-1.,0.,0.));",
            [[-80, 20, 0], [-40, 100, 60]],
        ),
        (
            "#70=IFCTRIMMEDCURVE(#71,(IFCPARAMETERVALUE(0.)),(IFCPARAMETERVALUE(0.01)),.T.,"
            ".PARAMETER.);#71=IFCCIRCLE(#2,5000.);",
            [[5000 * np.cos(0.01), 0, 0], [5000, 5000 * np.sin(0.01), 0]],
        ),
    ],
    ids=["far from its origin", "mapped", "a flat arc"],
)
def test_the_sample_spans_the_shapes(tmp_path, more, box):
    sample = ifc_account(str(model(tmp_path, more=more, item="#70"))).sample
    assert np.array([sample.min(axis=0), sample.max(axis=0)]) == pytest.approx(np.array(box))


def test_an_alignment_counts_in_plan_and_not_in_stations(tmp_path):
    more = """#70=IFCCARTESIANPOINT((60.,45.));#71=IFCCARTESIANPOINT((9000.,300.));
#72=IFCALIGNMENTHORIZONTALSEGMENT($,$,#70,0.,0.,0.,0.,$,.LINE.);
#73=IFCALIGNMENTSEGMENT('0000000000000000000004',$,$,$,$,#6,$,#72);
#74=IFCALIGNMENTVERTICALSEGMENT($,$,9000.,0.,300.,0.,0.,$,.CONSTANTGRADIENT.);
#75=IFCSHAPEREPRESENTATION(#3,'Axis','Segment',(#71));#76=IFCPRODUCTDEFINITIONSHAPE($,$,(#75));
#77=IFCALIGNMENTSEGMENT('0000000000000000000005',$,$,$,$,#6,#76,#74);"""
    sample = ifc_account(str(model(tmp_path, "IFC4X3_ADD2", more=more))).sample
    assert sample.max(axis=0) == pytest.approx((60, 45, 30))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: b"", "is empty"),
        (lambda data: data[:900], "cut short"),
        (lambda data: b"PK\x03\x04" + data, "archive"),
        (lambda data: data.decode().encode("utf-16"), "UTF-16"),
        (lambda data: data.replace(b"IFC4", b"IFC9"), "schema IFC9"),
        (lambda data: data.replace(b"#13,#2", b"#99,#2"), "damaged.*#99"),
        (lambda data: data.replace(b"PLACEMENT($", b"PLACEMENT(#6"), "refers to itself"),
        (lambda data: data[:700] + bytes(200) + data[900:], "damaged"),
    ],
)
def test_damage_gets_its_cause(tmp_path, change, cause):
    path = model(tmp_path)
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(DatumFitError, match=cause):
        ifc_account(str(path))


def test_a_crash_of_the_library_is_an_error(tmp_path, monkeypatch):
    (tmp_path / "ifcopenshell.py").write_text("import os\ndef open(*given): os._exit(139)")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(DatumFitError, match="crashed"):
        ifc_account(str(model(tmp_path)))


def test_the_limit_and_a_missing_library_are_named(tmp_path, monkeypatch):
    monkeypatch.setattr(ifc_file, "LARGEST", 100)
    with pytest.raises(DatumFitError, match="over the limit"):
        ifc_account(str(model(tmp_path)))
    monkeypatch.setitem(sys.modules, "ifcopenshell", None)
    with pytest.raises(DatumFitError, match='pip install "ifcopenshell'):
        ifc_account(str(model(tmp_path)))


def test_windows_text_is_read_and_a_cancel_keeps_the_earlier_file(tmp_path):
    path, parameters = model(tmp_path), fitted(CONTROL, placing(CONTROL))
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    output, _ = move(path, parameters)
    earlier = output.read_bytes()
    assert mapped(output, BLOCK) == pytest.approx(placing(BLOCK), abs=1e-6, rel=0)
    assert not re.search(rb"[^\r]\n", earlier)
    with pytest.raises(ZeroDivisionError):
        transform_ifc(str(path), str(output), route_for(parameters), lambda share: 1 / 0)
    assert output.read_bytes() == earlier and len(list(tmp_path.iterdir())) == 2


def test_real_files_pass_processing_and_the_command(tmp_path, provider, shared_data):
    saved, output = tmp_path / "fit.json", tmp_path / "moved.ifc"
    write_parameters(saved, fitted(CONTROL, placing(CONTROL)))
    values = {"INPUT": str(shared_data / "ifc" / "duplex_2x3.ifc"), "PARAMETERS": str(saved)}
    run("datumfit:transformmodel", OUTPUT=str(output), **values)
    assert mapped(output, BLOCK) == pytest.approx(placing(BLOCK), abs=1e-6, rel=0)
    origin = np.array([3458715.92, 5439966.65, 113.7])
    write_parameters(saved, fitted(CONTROL + origin, CONTROL + origin + 2, ("EPSG:31467",) * 2))
    datumfit("apply", saved, shared_data / "ifc" / "georeferenced_4x3.ifc", "-o", output)
    expected = origin + 2 + (0.270600445976, 0.962691746426, 4)
    assert mapped(output, [(1000, 0, 4000)])[0] == pytest.approx(expected, abs=1e-6, rel=0)
