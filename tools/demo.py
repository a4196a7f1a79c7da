"""Run the main job in QGIS on the Stuttgart control, and print the result."""

from __future__ import annotations

import gc
import sys
from pathlib import Path

from qgis.core import Qgis, QgsApplication, QgsProcessingFeedback

import datumfit

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"


class Printer(QgsProcessingFeedback):
    """Prints what the algorithms report."""

    def pushInfo(self, text: str) -> None:
        if not text.startswith("Results:"):
            print(f"  {text}")

    def pushWarning(self, text: str) -> None:
        print(f"  Warning: {text}")


def main() -> None:
    """Estimate, then move the source points."""
    sys.path.append(str(Path(QgsApplication.pkgDataPath(), "python", "plugins")))
    import processing

    plugin = datumfit.classFactory(None)
    plugin.initProcessing()
    source = str(EXAMPLES / "stuttgart_source.vrt")
    print(f"Seven stations near Stuttgart, fitted in QGIS {Qgis.QGIS_VERSION}")
    inputs = {
        "SOURCE": source,
        "SOURCE_ID": "id",
        "TARGET": str(EXAMPLES / "stuttgart_target.vrt"),
        "TARGET_ID": "id",
        "TARGET_WEIGHT": "weight",
        "PARAMETERS": "TEMPORARY_OUTPUT",
        "RESIDUALS": "TEMPORARY_OUTPUT",
    }
    fitted = processing.run("datumfit:estimate", inputs, feedback=Printer())
    inputs = {"INPUT": source, "PARAMETERS": fitted["PARAMETERS"], "OUTPUT": "TEMPORARY_OUTPUT"}
    moved = processing.run("datumfit:transformvector", inputs)["OUTPUT"]
    print(f"\nThe source layer in {moved.crs().authid()}, with residuals east, north and up (m)")
    for feature, residual in zip(moved.getFeatures(), fitted["RESIDUALS"].getFeatures()):
        point = feature.geometry().vertexAt(0)
        place = "".join(f"{value:14.4f}" for value in (point.x(), point.y(), point.z()))
        miss = "".join(f"{residual[name]:9.4f}" for name in ("de", "dn", "du"))
        print(f"  {feature['id']:<15}{place}{miss}")
    plugin.unload()


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    main()
    gc.collect()  # QGIS crashes if a layer outlives it
    application.exitQgis()
