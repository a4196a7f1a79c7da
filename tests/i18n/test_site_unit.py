"""The warnings of moves and exports give their lengths in the site's unit."""

import re

import numpy as np
import pytest

from datumfit.cli import main
from support.jobs import SITE, export, run, shift, transform
from support.layers import point_layer

FEET = "EPSG:2229"
ORIGIN = np.array([6_500_000, 1_850_000, 0])
FAR = SITE.mean(axis=0) + np.array([30_000, 0, 0])


def feet(text):
    return [float(n.replace(",", "")) for n in re.findall(r"([\d.,]+) US ft", text)]


def test_a_move_warns_in_feet(provider, tmp_path, capsys):
    stored, points = shift(ORIGIN, FEET, FEET), tmp_path / "far.csv"
    points.write_text("id,x,y,z\nA,{},{},{}\n".format(*FAR))
    assert main(["apply", stored, str(points)]) == 0
    listed = run(
        "datumfit:transformpoints", INPUT=str(points), PARAMETERS=stored, OUTPUT="TEMPORARY_OUTPUT"
    )
    layer = transform(point_layer(FAR[None], FEET), stored)
    said = [result["log"].warning("far-from-control") for result in (listed, layer)]
    for text in (*said, capsys.readouterr().err):
        assert feet(text)[0] == pytest.approx(30_000, rel=0.01)


def test_an_export_warns_in_feet(provider, capsys):
    stored = shift(ORIGIN + np.array([0, 0, 25]), "", FEET)
    result = export(stored, "site-crs")
    assert main(["export", stored, "--format", "site-crs"]) == 0
    for text in (" ".join(result["log"].info + result["log"].warnings), capsys.readouterr().err):
        assert feet(text) and not re.search(r"\d m\b", text)
