"""A LandXML surface, beside parsing and writing it with the standard library."""

from __future__ import annotations

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from datumfit.benchmarks import inputs


def surface(folder: Path, count: int) -> Path:
    """With twice as many faces as points, as a TIN has."""
    path, ids = folder / "surface.xml", np.arange(1, count + 1)
    faces = np.tile(np.column_stack([ids, np.roll(ids, 1), np.roll(ids, 2)]), (2, 1))
    with path.open("wb") as file:
        file.write(b'<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2" version="1.2">\n')
        file.write(b'<Units><Metric linearUnit="meter"/></Units>\n')
        file.write(b'<Surfaces><Surface name="ground"><Definition surfType="TIN"><Pnts>\n')
        points = np.column_stack([ids, inputs.pairs(count)[0][:, [1, 0, 2]]])
        np.savetxt(file, points, '<P id="%d">%.4f %.4f %.4f</P>')
        file.write(b"</Pnts><Faces>\n")
        np.savetxt(file, faces, "<F>%d %d %d</F>")
        file.write(b"</Faces></Definition></Surface></Surfaces></LandXML>\n")
    return path


def copy_xml(source: Path) -> None:
    """The peer."""
    ElementTree.parse(source).write(source.with_stem("theirs"))
