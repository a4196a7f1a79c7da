"""A level fit, printed and typed in again, agrees with itself over the site."""

import re

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from datumfit.formats.parameter_file import read_parameters
from support.geodesy import cct
from support.jobs import estimate, export, run, warned
from support.layers import point_layer

pytestmark = pytest.mark.usefixtures("provider")
US_FOOT = 1200 / 3937
EGM96 = "/usr/share/proj/egm96_15.gtx"
SIDES = {  # a CRS, and how it stores metres east, north and up of a site
    "none": ("", lambda p: np.add(p, (1000, 5000, 0))),
    "utm": ("EPSG:25832", lambda p: np.add(p, (700_000, 5_400_000, 0))),
    "next zone": ("EPSG:25833", lambda p: np.add(p, (260_000, 5_400_000, 0))),
    "feet": ("EPSG:2232", lambda p: p / US_FOOT + (3.1e6, 1.7e6, 0)),
    "unstated feet": ("", lambda p: p / 0.3048),
    "west and south": ("EPSG:2048", lambda p: p * (-1, -1, 1) + (40_000, 3_750_000, 0)),
    "krovak": ("EPSG:5513", lambda p: p[:, [1, 0, 2]] * (-1, -1, 1) + (1_050_000, 740_000, 0)),
    "gnss": ("EPSG:4979", lambda p: cct("-I +proj=tmerc +lon_0=11.7 +lat_0=48.7", p)),
    "old degrees": ("EPSG:4230", lambda p: cct("-I +proj=tmerc +lon_0=11.71 +lat_0=48.7", p)),
}


def fitted(seed, source, target, **values):
    random = np.random.default_rng(seed)
    site = random.uniform(-1, 1, (8, 3)) * (*[10 ** random.uniform(1.5, 4.3)] * 2, 150) + (
        0,
        0,
        900,
    )
    plan = site[:, :2] @ (1, 1j) * np.exp(random.normal(0, 4e-4) + 1j * random.uniform(-3.1, 3.1))
    other = np.column_stack([plan.real, plan.imag, site @ (*random.normal(0, 4e-5, 2), 1) - 47])
    other += random.normal(0, 0.005, other.shape)
    (start, store), (end, place) = SIDES[source], SIDES[target]
    return estimate(point_layer(store(site), start), point_layer(place(other), end), **values)


def typed_again(text):
    values = dict(re.findall(r"^(\w+) = (.*?) +# ", text, re.MULTILINE))
    for name, value in values.items():
        if name.endswith(("_UNIT", "_SENSE", "_SIDE", "REPROJECT")):
            values[name] = int(value)
    result = run("datumfit:definecalibration", PARAMETERS="TEMPORARY_OUTPUT", **values)
    assert warned(result) == []
    return result["PARAMETERS"]


def gap(fit, again, points=None):
    points = fit.site if points is None else points
    ends = (fit.target.chain.apply(each.chain.apply(points)) for each in (fit, again))
    return np.linalg.norm(np.subtract(*ends), axis=1).max()


CASES = [
    ("none", "utm", {}),
    ("utm", "feet", {"SOURCE_FRAME": 2, "TARGET_FRAME": 2}),
    ("feet", "none", {}),
    ("unstated feet", "feet", {"SOURCE_XY_UNIT": 2}),
    ("none", "west and south", {}),
    ("none", "krovak", {}),
    ("krovak", "none", {}),
    ("gnss", "none", {"GEOID": EGM96}),
    ("gnss", "utm", {}),
    ("unstated feet", "gnss", {"SOURCE_XY_UNIT": 2}),
    ("gnss", "old degrees", {}),
    ("utm", "next zone", {}),
]


@pytest.mark.parametrize("seed", range(len(CASES)))
def test_typed_in_again_it_agrees_within_a_tenth_of_a_millimetre(seed):
    source, target, values = CASES[seed]
    model = (8, 3, 8, 6, 4)[seed % 5]
    path = fitted(seed, source, target, MODEL=model, **values)["PARAMETERS"]
    fit = read_parameters(path)
    again = typed_again(export(path, "calibration")["TEXT"])
    assert gap(fit, read_parameters(again)) < 1e-4
    back = typed_again(export(path, "calibration", INVERSE=True)["TEXT"])
    assert gap(fit.reversed(), read_parameters(back), fit.chain.apply(fit.site)) < 1e-4


@pytest.mark.parametrize("sides", [("utm", "none"), ("gnss", "none"), ("gnss", "utm")])
def test_a_calibration_with_no_control_comes_back_too(sides):
    path = fitted(1, *sides, MODEL=8)["PARAMETERS"]
    twice = typed_again(
        export(typed_again(export(path, "calibration")["TEXT"]), "calibration")["TEXT"]
    )
    assert gap(read_parameters(path), read_parameters(twice)) < 1e-4


def test_scaled_heights_are_stated_and_the_report_has_the_same_values(tmp_path):
    result = fitted(3, "none", "utm", MODEL=3, REPORT=str(tmp_path / "report.html"))
    made = export(result["PARAMETERS"], "calibration")
    assert "scales heights too" in made["log"].warning("heights")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    values = re.findall(r"^(\w+) = (\S+)", made["TEXT"], re.MULTILINE)
    assert "HEIGHT_SCALE" in dict(values)
    for name, value in values:
        assert re.search(rf">{re.escape(value)}</td><td[^>]*>{name}<", page)


@pytest.mark.parametrize("model", [1, 9])
def test_a_tilt_or_a_shear_is_refused_with_its_miss(model):
    with pytest.raises(QgsProcessingException, match=r"The nearest misses by 0\.\d{4} m"):
        export(fitted(5, "none", "utm", MODEL=model)["PARAMETERS"], "calibration")
