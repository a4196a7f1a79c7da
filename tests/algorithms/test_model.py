import numpy as np
import pytest
from qgis.core import QgsProcessingModelAlgorithm

from support.jobs import run
from support.layers import EXAMPLES, read_pairs, vertices


def test_the_example_model_chains_estimate_into_transform(provider):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(EXAMPLES / "estimate_and_transform.model3"))
    assert model.validate() == (True, [])
    source, target = (str(EXAMPLES / f"stuttgart_{side}.vrt") for side in ("source", "target"))
    outputs = {d.name(): "TEMPORARY_OUTPUT" for d in model.destinationParameterDefinitions()}
    control = {"source": source, "source_id": "id", "target": target, "target_id": "id"}
    results = run(model, **control, weight="weight", layer=source, **outputs)
    residuals, moved = (results[name] for name in sorted(outputs))
    misses = np.array([[f["dx"], f["dy"], f["dz"]] for f in residuals.getFeatures()])
    weights = np.array([f["weight"] for f in residuals.getFeatures()])
    assert np.sqrt(weights @ (misses**2).sum(axis=1) / 14) == pytest.approx(0.1140, abs=1e-4)
    expected = read_pairs(EXAMPLES / "stuttgart.csv")[2]
    assert vertices(moved) + misses == pytest.approx(expected, abs=1e-7)


def test_the_names_and_options_that_saved_models_rely_on(provider):
    frames, units = (
        ["automatic", "geocentric", "cartesian"],
        ["as the CRS", "metres", "feet", "US survey feet"],
    )
    options = {
        **dict.fromkeys(["SOURCE_FRAME", "TARGET_FRAME"], frames),
        **dict.fromkeys(["SOURCE_Z_UNIT", "TARGET_Z_UNIT"], units),
        "MODEL": [
            "automatic",
            "similarity",
            "rigid",
            "levelled",
            "levelled-rigid",
            "translation",
            "similarity-2d",
            "rigid-2d",
            "site-calibration",
        ],
        "HEIGHT_MODEL": ["plane", "shift"],
        "METHOD": ["orthonormal", "procrustes", "procrustes-classic"],
        "CONVENTION": ["coordinate-frame", "position-vector"],
    }
    estimate = provider.algorithm("estimate")
    for name, released in options.items():
        assert estimate.parameterDefinition(name).options()[: len(released)] == released
    formats = (
        "proj wkt towgs84 boundcrs coordinate-frame position-vector coordinate-frame-small-angle "
    )
    formats += "position-vector-small-angle molodensky-badekas matrix ogr2ogr gdalwarp"
    assert (
        provider.algorithm("export").parameterDefinition("FORMAT").options()[:12] == formats.split()
    )
    outputs = "PARAMETERS RESIDUALS REPORT TX TY TZ RX RY RZ SCALE_PPM SIGMA0 PROJ"
    assert {output.name() for output in estimate.outputDefinitions()} >= set(outputs.split())
    assert all(algorithm.shortHelpString() for algorithm in provider.algorithms())
