"""The published transformations beside a fit."""

import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pytest

from datumfit.core.crs.geodetic import same_datum
from datumfit.core.crs.system import read_system
from datumfit.core.fitting.official import official_answers
from datumfit.core.fitting.solution import reopen
from datumfit.core.proj import proj
from datumfit.formats.parameter_file import read_parameters
from support.geodesy import cct
from support.jobs import datumfit, estimate
from support.layers import point_layer, read_pairs

pytestmark = pytest.mark.usefixtures("provider")
SPREAD = np.random.default_rng(17).uniform(-1, 1, (8, 3))
KKJ = SPREAD * (5e4, 5e4, 50) + (3400000, 6900000, 100)
# EPSG:10098, "KKJ to ETRS89 (2)", between the two grids.
TM35 = cct(
    "+proj=pipeline +step +inv +proj=tmerc +lon_0=27 +x_0=3500000 +ellps=intl +step +proj=cart "
    "+ellps=intl +step +proj=helmert +x=-96.062 +y=-82.428 +z=-121.753 +rx=-4.801 +ry=-0.345 "
    "+rz=1.376 +s=1.496 +convention=coordinate_frame +step +inv +proj=cart +ellps=GRS80 +step "
    "+proj=utm +zone=35 +ellps=GRS80",
    KKJ,
)


def answers(source, source_crs, target, target_crs, **values):
    saved = estimate(point_layer(source, source_crs), point_layer(target, target_crs), **values)
    return official_answers(reopen(read_parameters(saved["PARAMETERS"])))


def is_installed(grid):
    return any(Path(folder, grid).is_file() for folder in proj().folders())


def test_the_one_that_made_the_data_comes_first_in_the_log_and_the_report(tmp_path):
    layers = point_layer(KKJ, "EPSG:2393"), point_layer(TM35, "EPSG:3067")
    log = estimate(*layers, REPORT=str(tmp_path / "r.html"))["log"].info
    at = log.index("Published transformations")
    assert log[at + 1].startswith("  This fit: RMS in plan 0.00")
    assert "(2): RMS in plan 0.0000 m; stated accuracy 0.5 m; the control seems" in log[at + 2]
    assert "to have been computed with it" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("swap", [False, True])
def test_the_rms_is_the_miss_in_plan(swap):
    source = KKJ[:, [1, 0, 2]] if swap else KKJ
    target = TM35 + np.array([0.03, 0.04, 18])
    found = answers(source, "EPSG:2393", target, "EPSG:3067", SOURCE_SWAP_XY=swap)
    assert next(entry.rms for entry in found if entry.name.endswith("(2)")) == pytest.approx(
        0.05, abs=1e-4
    )


def test_an_installed_grid_is_run_also_under_its_former_name():
    if not is_installed("BETA2007.gsb"):
        pytest.skip("BETA2007.gsb is not installed")
    source = SPREAD * (0.5, 0.5, 0) + (9, 49, 0)
    target = cct("+proj=hgridshift +grids=BETA2007.gsb", source)
    best, *others = answers(source, "EPSG:4314", target, "EPSG:4258")
    assert best.name == "DHDN to ETRS89 (8)" and best.rms < 1e-4
    assert "DHDN to ETRS89 (5)" not in [other.name for other in others]  # it is for the north


def test_an_area_may_cross_the_antimeridian():
    source = SPREAD * (0.5, 0.5, 0) + (-150, 62, 0)
    found = answers(source, "EPSG:4267", source - (0.002, 0.0005, 0), "EPSG:4326")
    assert "NAD27 to WGS 84 (85)" in [entry.name for entry in found]
    assert not any(entry.outside for entry in found)


def test_rates_are_taken_at_the_controls_epoch():
    itrf = SPREAD * 1e4 + (-4052052, 4212835, -2545104)
    turn = "+rx=-0.00300758 +ry=-0.00236692 +rz=-0.00241432"  # two years before 2020
    gda = cct(f"+proj=helmert {turn} +convention=coordinate_frame", itrf)
    undated = answers(itrf, "EPSG:7789", gda, "EPSG:7842")[0]
    assert undated.needs_epoch and undated.rms is None
    assert answers(itrf, "EPSG:7789", gda, "EPSG:7842", SOURCE_EPOCH=2018)[0].rms < 1e-5


@pytest.mark.parametrize(
    "crs", ["", "EPSG:25835", "EPSG:25834", "PROJ:+proj=utm +zone=35 +ellps=intl"]
)
def test_no_conversion_or_ballpark_is_listed(crs):
    assert answers(TM35, crs, TM35 + 1, "EPSG:25835") == []


def test_the_two_swiss_datums_are_not_one():
    assert not same_datum(read_system("EPSG:21781"), read_system("EPSG:2056"))


def test_britain_has_a_helmert_and_a_grid(shared_data):
    _, source, target = read_pairs(shared_data / "ostn15-40" / "pairs_native.csv")
    found = answers(source, "EPSG:4258", target, "EPSG:27700")
    if is_installed(grid := "uk_os_OSTN15_NTv2_OSGBtoETRS.tif"):
        pytest.skip("OSTN15 is installed")
    # EPSG states 2 m for this Helmert transformation.
    assert found[0].name.endswith("OSGB36 to WGS 84 (6)") and 1 < found[0].rms < 3.5
    assert [entry.missing for entry in found].count((grid,)) == 1


@pytest.fixture
def pairs(tmp_path):
    rows = np.column_stack([np.arange(len(KKJ)), KKJ, TM35])
    np.savetxt(tmp_path / "p.csv", rows, "%.5f", ",", header="id,sx,sy,sz,tx,ty,tz", comments="")
    return [
        "fit",
        str(tmp_path / "p.csv"),
        "--source-crs",
        "EPSG:2393",
        "--target-crs",
        "EPSG:3067",
    ]


def test_the_command_lists_them_on_request_alone(pairs):
    assert "Published" not in datumfit(*pairs).stdout


@pytest.mark.parametrize("binding", ["", "import datumfit.layers"])
def test_nothing_is_downloaded_where_the_network_is_on(pairs, tmp_path, binding):
    asked = []

    class Grids(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Grids) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        settings = {
            "PROJ_NETWORK": "ON",
            "PROJ_NETWORK_ENDPOINT": f"http://127.0.0.1:{server.server_port}",
            "PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path),
            "no_proxy": "127.0.0.1",
        }
        script = f"{binding}\nfrom datumfit.cli import main\nmain({[*pairs, '--compare']!r})"
        command, env = [sys.executable, "-c", script], {**os.environ, **settings}
        done = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
        server.shutdown()
    assert asked == [] and "(2): RMS in plan 0.0000 m" in done.stdout
    grid = "fi_nls_ykj_etrs35fin.json"
    assert is_installed(grid) or f"needs {grid}, not installed" in done.stdout
