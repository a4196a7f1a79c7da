"""Formats that hold coordinates and are not moved, each with what to export in its place."""

from __future__ import annotations

from pathlib import Path

from ..solver import DatumFitError
from ..solver.messages import say, sentences

_DXF = say("Export it as DXF.")
_SCAN = say("Export it as E57 or LAS.")
_MESH = say("Export it as OBJ or PLY.")
_IFC = say("Export it as IFC.")
_DESIGN = say("Export it as LandXML.")
_LAYERS = say("Save its layers as GeoPackage or GeoTIFF.")
_DWG = say(
    "Save it as DXF in your CAD program, or convert it with the ODA File Converter or "
    "LibreDWG's dwg2dxf."
)
# The endings, the first bytes where a format has sure ones, the name and the remedy.
_KNOWN: tuple[tuple[str, tuple[bytes, ...], str, str], ...] = (
    ("dwg", (b"AC101", b"AC102", b"AC103", b"AC1009"), "DWG", _DWG),
    ("dgn", (), "MicroStation DGN", _DXF),
    ("dwf dwfx", (), "DWF", _DXF),
    ("rcp rcs", (), "Autodesk ReCap", _SCAN),
    ("fls fws lsproj", (), "FARO", _SCAN),
    ("lgs lgsx ptg ptx", (), "Leica Cyclone", _SCAN),
    ("rxp rdbx", (), "RIEGL", _SCAN),
    ("zfs", (), "Z+F", _SCAN),
    ("tzf rwp", (), "Trimble RealWorks", _SCAN),
    ("pod", (), "Pointools", _SCAN),
    ("pcd", (b"# .PCD",), "PCD", _SCAN),
    ("ept vpc", (), "EPT, VPC", _SCAN),
    ("fbx", (b"Kaydara FBX", b"; FBX "), "FBX", _MESH),
    ("gltf glb", (b"glTF\x01\0\0\0", b"glTF\x02\0\0\0"), "glTF", _MESH),
    ("stl", (), "STL", _MESH),
    ("dae", (), "COLLADA", _MESH),
    ("3ds", (), "3D Studio", _MESH),
    ("3mf", (), "3MF", _MESH),
    ("usd usda usdc usdz", (b"#usda ", b"PXR-USDC"), "USD", _MESH),
    ("wrl x3d", (b"#VRML V",), "VRML, X3D", _MESH),
    ("b3dm pnts 3tz slpk osgb 3mx", (), "3D Tiles, I3S, OSGB", _MESH),
    ("blend", (b"BLENDER-v",), "Blender", _MESH),
    ("skp", (), "SketchUp", _MESH),
    ("3dm", (b"3D Geometry File Format",), "Rhino", _MESH),
    ("stp step igs iges", (), "STEP, IGES", _MESH),
    ("rvt", (), "Revit", _IFC),
    ("nwd nwc nwf", (), "Navisworks", _IFC),
    ("pln", (), "Archicad", _IFC),
    ("ifcxml ifczip", (), "ifcXML, ifcZIP", say("Unpack it, or export it as a plain .ifc file.")),
    ("ttm vce vcl", (), "Trimble", _DESIGN),
    ("12da 12daz", (), "12d", _DESIGN),
    ("kmz", (), "KMZ", _LAYERS),
    ("mbtiles", (), "MBTiles", _LAYERS),
    ("gdb mdb", (), "Esri geodatabase", _LAYERS),
    ("nc grb grib2", (), "netCDF, GRIB", _LAYERS),
)


def first_bytes(path: str | Path, count: int = 32) -> bytes:
    """Empty for a pipe, which can be read only once, and for a file that cannot be opened."""
    try:
        if not Path(path).is_file():
            return b""
        with open(path, "rb") as file:
            return file.read(count)
    except OSError:
        return b""


def why_unmovable(path: str | Path) -> str:
    """Its format's name with the remedy; empty for a file of any other kind."""
    path, start = Path(path), first_bytes(path)
    for endings, marks, name, remedy in _KNOWN:
        if path.suffix.lower()[1:] in endings.split() or start.startswith(marks):
            said = say("{0} is in the format {1}, which cannot be read.", path.name, name)
            return sentences(said, remedy)
    return ""


def refuse_unmovable(path: str | Path) -> None:
    """Raise for a file in one of these formats."""
    if reason := why_unmovable(path):
        raise DatumFitError(reason)
