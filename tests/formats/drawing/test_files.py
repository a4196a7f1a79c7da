"""Versions, code pages and bad files, through Processing and the command."""

import sys

import ezdxf
import pytest
from qgis.core import QgsProcessingException

from datumfit.formats.drawing import dxf
from support.drawings import plan
from support.jobs import Cancelling, datumfit, define, full_disk, run

pytestmark = pytest.mark.usefixtures("provider")

LINE = "0\nLINE\n8\n0\n10\n1\n20\n2\n11\n3\n21\n4\n"
WALL = "0\nAEC_WALL\n5\nFF0\n100\nAcDbEntity\n8\nWalls\n100\nAecDbWall\n10\n1\n20\n2\n30\n0\n"


@pytest.fixture
def move(tmp_path):
    """Shift in.dxf, with this content, by (10, 20) into out.dxf."""

    def moving(content, log=None, **values):
        path = tmp_path / "in.dxf"
        if isinstance(content, bytes):
            path.write_bytes(content)
        elif content is not None:
            content.saveas(path)
        values = {"INPUT": str(path), "OUTPUT": str(tmp_path / "out.dxf"), **values}
        return run("datumfit:transformdrawing", log, PARAMETERS=define(TX=10, TY=20), **values)

    return moving


def bare(entities, header=""):
    head = f"0\nSECTION\n2\nHEADER\n{header}0\nENDSEC\n" * bool(header)
    return f"{head}0\nSECTION\n2\nENTITIES\n{entities}0\nENDSEC\n0\nEOF\n".encode("latin-1")


def model(result):
    return ezdxf.readfile(result["OUTPUT"]).modelspace()


def test_there_and_back_with_every_default(move, tmp_path):
    there = move(plan(), OUTPUT="TEMPORARY_OUTPUT")
    assert model(there)[0].dxf.end == (110, 20, 0) and there["log"].warnings == []
    assert "worst error of shape is 0.0 mm" in "".join(there["log"].info)
    assert model(move(None, INPUT=there["OUTPUT"], INVERSE=True))[0].dxf.end == (100, 0, 0)


def test_the_command_keeps_a_binary_file_binary(tmp_path):
    plan().saveas(tmp_path / "in.dxf", fmt="bin")
    arguments = ("apply", define(TX=10), tmp_path / "in.dxf")
    assert datumfit(*arguments, "-o", tmp_path / "out.dxf").returncode == 0
    assert (tmp_path / "out.dxf").read_bytes().startswith(b"AutoCAD Binary DXF")
    assert ezdxf.readfile(tmp_path / "out.dxf").modelspace()[0].dxf.end == (110, 0, 0)
    assert "Name a .dxf file with -o" in datumfit(*arguments).stderr


@pytest.mark.parametrize(
    ("page", "codec", "text"),
    [
        ("ANSI_1251", "cp1251", "Межа"),
        ("DOS850", "cp850", "Grünfläche"),
        ("ANSI_932", "cp932", "境界表"),
    ],
)
def test_an_old_code_page_keeps_its_bytes_and_its_name(move, tmp_path, page, codec, text):
    stored = text.encode(codec)
    entity = f"0\nTEXT\n8\n0\n10\n1\n20\n2\n40\n1\n1\n{stored.decode('latin-1')}\n"
    move(bare(entity, f"9\n$ACADVER\n1\nAC1009\n9\n$DWGCODEPAGE\n3\n{page}\n"))
    lines = (tmp_path / "out.dxf").read_bytes().splitlines()
    assert {stored, page.encode(), b"AC1009"} <= set(lines)


def test_a_newer_entity_in_a_file_with_no_header_is_not_dropped(move):
    outline = "0\nLWPOLYLINE\n100\nAcDbEntity\n8\n0\n100\nAcDbPolyline\n"
    outline += "90\n2\n10\n1\n20\n2\n10\n3\n20\n4\n"
    result = move(bare(LINE + outline))
    assert model(result)[1].get_points("xy") == [(11, 22), (13, 24)]
    assert "R2000" in result["log"].warning("lossy-format")


def test_what_cannot_be_moved_is_kept_and_named(move):
    result = move(bare(LINE + WALL, "9\n$ACADVER\n1\nAC1015\n"))
    assert "AEC_WALL FF0 on layer Walls" in result["log"].warning("not-moved")
    assert [entity.dxftype() for entity in model(result)] == ["LINE", "AEC_WALL"]


def test_the_old_geographic_location_is_removed(move):
    before = plan()
    before.modelspace().new_geodata()
    result = move(before)
    assert model(result).get_geodata() is None and "removed" in result["log"].warning("crs")


def test_a_sloppy_file_is_repaired_with_a_warning(move):
    result = move(b"0\nENDSEC\n" + bare(LINE))
    assert model(result)[0].dxf.end == (13, 24, 0) and "repaired" in result["log"].warning(
        "reading"
    )


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"AC1032\0\0\0\0", "in the format DWG.*Save it as DXF"),
        (b"", "is no DXF"),
        (b"id,x,y\n1,2,3\n", "is no DXF"),
        (bare(LINE * 3)[:-30], "is damaged"),
        (bare(""), "is empty"),
        (bare(LINE.replace("\n3\n", "\nnan\n")), "LINE .* is damaged"),
        (bare(WALL, "9\n$ACADVER\n1\nAC1015\n"), "holds only AEC_WALL"),
        (None, "in.dxf"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(move, tmp_path, content, said):
    with pytest.raises(QgsProcessingException, match=said):
        move(content)
    assert not (tmp_path / "out.dxf").exists()


def test_the_limit_and_a_missing_ezdxf_are_explained(move, monkeypatch):
    monkeypatch.setitem(sys.modules, "ezdxf", None)
    with pytest.raises(QgsProcessingException, match="pip install"):
        move(bare(LINE))
    monkeypatch.setattr(dxf, "MOST_BYTES", 10)
    with pytest.raises(QgsProcessingException, match="the limit for a drawing"):
        move(bare(LINE))


def test_a_failed_run_keeps_the_input_and_an_earlier_output(move, tmp_path):
    (tmp_path / "out.dxf").write_text("earlier")
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        move(bare(LINE), Cancelling())
    with pytest.raises(QgsProcessingException, match="Cannot write"), full_disk(3000):
        move(None)
    with pytest.raises(QgsProcessingException, match="also an input"):
        move(None, OUTPUT=str(tmp_path / "in.dxf"))
    found = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert found == {"in.dxf": bare(LINE), "out.dxf": b"earlier"}
