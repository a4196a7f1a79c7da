"""Every surface, kind of data and spelling of a CRS, held against PROJ to a millimetre.

A cell that is refused, or gets a warning, fails unless its case says that it must. The slower cells
take turns among the cases, and DATUMFIT_WHOLE_SWEEP=1 runs every cell.
"""

import os
from itertools import cycle, product

import pytest

from datumfit.core.crs.system import read_system
from datumfit.layers.crs.systems import system_of
from datumfit.layers.crs.whole import whole_crs
from support.carriers import WRITERS, read, write_list
from support.jobs import datumfit, transform
from support.layers import point_layer
from support.moving import surfaces_for
from support.sweep import Case, Job

pytestmark = pytest.mark.usefixtures("provider")
WHOLE = bool(os.environ.get("DATUMFIT_WHOLE_SWEEP"))
DENVER, HESSE, PARIS = (-105.0, 39.7), (9.2, 50.3), (2.6, 48.6)
BOUND = (
    "+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel +units=m "
    "+towgs84=598.1,73.7,418.2,0.202,0.045,-2.455,6.7"
)
CASES = {
    "feet": Case("EPSG:2222", (-110.2, 33.0)),
    "US feet": Case("EPSG:2232", DENVER, to_site=True),
    "northing first": Case("EPSG:2193", (174.8, -41.2)),
    "west and south": Case("EPSG:2053", (28.5, -26.0)),
    "south and west": Case("EPSG:5513", (15.0, 50.0), to_site=True),
    "grads and Paris": Case("EPSG:4807", PARIS),
    "projected from Paris": Case("EPSG:27572", PARIS),
    "compound": Case("EPSG:5555", HESSE),
    "compound with no code": Case("EPSG:26953+6360", (-105.0, 40.3)),
    "depth": Case("EPSG:25832+5715", HESSE),
    "bound": Case(BOUND, HESSE),
    "not EPSG's": Case("ESRI:103756", (-92.7, 43.7)),
    "dynamic": Case("EPSG:9000", HESSE, epoch=2020.5),
    "none": Case("", HESSE),
    "US feet for metres": Case("EPSG:2232", DENVER, "EPSG:26954", to_site=True),
    "other axes": Case("EPSG:5513", (15.0, 50.0), "EPSG:5514"),
    "heights in US feet": Case("EPSG:26913+6360", DENVER, "EPSG:26913+5703"),
    "heights in feet, plain control": Case("EPSG:25832+8228", HESSE, "EPSG:25832", to_site=True),
    "depths for heights": Case("EPSG:25832+5715", HESSE, "EPSG:25832+5714", to_site=True),
    "geoid once": Case("EPSG:25832+5783", HESSE, "EPSG:25832", to_site=True, geoid=47),
    "another surface": Case("EPSG:25832+5783", HESSE, "EPSG:4937", refusal="ellipsoid"),
    "another datum": Case("EPSG:23032", HESSE, "EPSG:25832", refusal="ED50"),
}


@pytest.mark.parametrize("name", CASES)
def test_each_cell_agrees_with_proj_or_is_refused_as_stated(name, tmp_path):
    turn = list(CASES).index(name)
    job = Job(CASES[name], tmp_path, turn)
    fits = list(product(("command", "processing"), job.start_texts))
    for surface, spelling in fits if WHOLE else [fits[3 * turn % len(fits)]]:
        job.fit(surface, spelling)
        job.load()
    for number, kind in enumerate(WRITERS, turn):
        surfaces, names = surfaces_for(kind), job.spellings_of(kind, turn + turn // 5)
        if WHOLE:
            for spelling, surface in zip(names, cycle(surfaces)):
                job.cell(kind, spelling, surfaces, back=surface)
        elif names:
            has_turn = number % 5 == 0
            back = surfaces[0] * (has_turn or number % 2 or kind == "list")
            job.cell(kind, names[0], surfaces if has_turn else surfaces[:1], back)
            for spelling in names[1:] if "command" in surfaces else ():
                job.cell(kind, spelling, ["command"])
    assert not job.faults, "\n".join(job.faults)
    assert job.counts["refused" if job.case.refusal else "agreed"] >= 6


def test_a_temporary_layer_keeps_its_vertical_crs(tmp_path):
    job = Job(CASES["heights in US feet"], tmp_path)
    job.fit("command")
    home = transform(point_layer(job.expected, job.end), str(job.parameters), INVERSE=True)
    assert system_of(whole_crs(home["OUTPUT"])).same_as(read_system(job.start))


def test_the_command_agrees_through_pyproj(tmp_path):
    pytest.importorskip("pyproj")
    job = Job(CASES["compound with no code"], tmp_path)
    job.fit("processing")
    for spelling in ("esri", "proj"):
        path, moved = write_list(job.stem(), job.points, spelling, job.texts[spelling]), job.stem()
        done = datumfit("apply", job.parameters, path, "-o", moved)
        assert not done.returncode and "warning" not in done.stderr, done.stderr
        assert read("list", moved, None) == pytest.approx(job.expected, abs=1e-3)
