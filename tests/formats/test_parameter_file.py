import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from datumfit.formats.parameter_file import parameters_json, read_parameters
from datumfit.solver import DatumFitError

SAMPLE = Path(__file__).parent / "samples" / "version-1.json"


def edited(folder, change):
    record = json.loads(SAMPLE.read_text())
    change(record)
    path = folder / "edited.json"
    path.write_text(json.dumps(record))
    return path


def test_version_1_opens_whole():
    parameters = read_parameters(SAMPLE)
    # Zeng (2015), Table 9
    assert parameters.transform.translation == pytest.approx(
        [641.8395, 68.4729, 416.2156], abs=1e-4
    )
    assert json.loads(parameters_json(parameters)) == json.loads(SAMPLE.read_text())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_saved_again(tmp_path, encoding):
    (tmp_path / "a.json").write_text(SAMPLE.read_text(), encoding=encoding)
    found = read_parameters(tmp_path / "a.json").transform.matrix
    assert np.array_equal(found, json.loads(SAMPLE.read_text())["matrix"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: r.update(version=4), "version 4 .* Update DatumFit"),
        (lambda r: r.update(format="other"), "not a DatumFit parameter file"),
        (lambda r: r.update(model="bent"), "'bent' is not a known model"),
        (lambda r: r.update(model="affine"), "'model' disagrees"),
        (lambda r: r.update(scale=1.0), "'matrix' disagrees"),
        (lambda r: r.update(scale=float("nan")), "'scale' is not a finite number"),
        (lambda r: r.update(translation=[0, 0, 0]), "'matrix' disagrees"),
        (lambda r: r.update(rotation=[[1, 0, 0]] * 3), "not orthonormal"),
        (lambda r: r.pop("warnings"), "'warnings' is missing"),
        (lambda r: r["source"].update(kind="geographic"), "'conversion' disagrees"),
        (lambda r: r["source"].update(conversion=["+proj=hgridshift +grids=a"]), "plain PROJ step"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, change, message):
    with pytest.raises(DatumFitError, match=message):
        read_parameters(edited(tmp_path, change))


def test_a_truncated_file(tmp_path):
    (tmp_path / "a.json").write_text(SAMPLE.read_text()[:500])
    with pytest.raises(DatumFitError, match="not valid JSON"):
        read_parameters(tmp_path / "a.json")


@given(
    st.sampled_from(sorted(json.loads(SAMPLE.read_text()))),
    st.sampled_from([[], [[1], 2], {}, "x", True, -1, 10**400, [{}], {"points": []}]),
)
def test_any_wrong_value_is_an_error_or_harmless(tmp_path_factory, key, value):
    path = edited(tmp_path_factory.mktemp("json"), lambda record: record.update({key: value}))
    try:
        found = read_parameters(path)
    except DatumFitError as error:
        assert str(path) in str(error)
    else:
        assert np.array_equal(found.transform.matrix, read_parameters(SAMPLE).transform.matrix)
