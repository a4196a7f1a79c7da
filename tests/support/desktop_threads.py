"""Runs inside the real QGIS desktop: background tasks on layers that are being drawn.

A profiler on each worker thread notes the calls that belong on the main thread.
"""

import math
import re
import sys
import threading
from dataclasses import dataclass, field

import numpy as np
from qgis import utils
from qgis.core import (
    QgsApplication,
    QgsDataProvider,
    QgsMapLayer,
    QgsMapLayerStore,
    QgsProcessingAlgorithm,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QThread

from datumfit.algorithms.base import Algorithm
from datumfit.algorithms.transformvector import TransformVector
from support.desktop_steps import OUT, seen, until
from support.layers import point_layer

CRS = "EPSG:25832"
SHIFT = np.array([10, 20, 30])
POINTS = np.random.default_rng(0).uniform(0, 500, (3000, 3)) + np.array([500000, 5400000, 0])
_OWNED = QgsMapLayer, QgsDataProvider, QgsProject, QgsMapLayerStore
# These go to the project's layers within C++, where the profiler cannot follow.
_LOOKS_UP_LAYERS = re.compile(
    r"parameterAs(Source|Compatible.*|Crs|ExtentCrs|(?!Output).*Layer(List)?)"
    r"|createExpressionContext|mapLayerFromString|variantToSource|getMapLayer"
)
drawing = threading.Event()
trespasses = []


class Careless(TransformVector):
    """Breaks the rule in three ways, to show that the profiler sees it."""

    id_ = "careless"

    def process(self, parameters, context, feedback):
        self.parameterAsVectorLayer(parameters, "INPUT", context).dataProvider().featureCount()
        return {}


def note_call(frame, event, function):
    if event != "c_call":
        return
    owner, name = getattr(function, "__self__", None), function.__name__
    foreign = isinstance(owner, _OWNED) and owner.thread() != QThread.currentThread()
    if foreign or _LOOKS_UP_LAYERS.fullmatch(name):
        trespasses.append(name)


def watched(process):
    def processAlgorithm(self, *arguments):
        assert QThread.currentThread() != QgsApplication.instance().thread()
        assert drawing.wait(30), "the map is not being drawn"
        sys.setprofile(note_call)
        try:
            return process(self, *arguments)
        finally:
            sys.setprofile(None)

    return processAlgorithm


class Log(QgsProcessingFeedback):
    def reportError(self, text, fatal=False):
        seen["errors"].append(text)


@dataclass
class Task:
    """A run as the toolbox starts it. QGIS keeps pointers to all of this."""

    algorithm: QgsProcessingAlgorithm
    values: dict
    corner: object = None
    context: QgsProcessingContext = field(default_factory=QgsProcessingContext)
    log: Log = field(default_factory=Log)
    results: list = field(default_factory=list)

    def __post_init__(self):
        self.context.setProject(QgsProject.instance())
        self.runner = QgsProcessingAlgRunnerTask(
            self.algorithm, self.values, self.context, self.log
        )
        self.runner.executed.connect(lambda _, results: self.results.append(results))

    def run(self):
        QgsApplication.taskManager().addTask(self.runner)
        (results,) = yield from until(lambda: self.results)
        seen["trespasses"].setdefault(self.algorithm.id(), []).extend(trespasses)
        trespasses.clear()
        if self.corner is not None:
            box = QgsProcessingUtils.mapLayerFromString(results["OUTPUT"], self.context).extent()
            seen["misses"].append(math.dist((box.xMinimum(), box.yMinimum()), self.corner[:2]))


def stored(points, name):
    path = str(OUT / name)
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(name.rpartition(".")[2])
    context = QgsProject.instance().transformContext()
    QgsVectorFileWriter.writeAsVectorFormatV3(point_layer(points, CRS), path, context, options)
    return QgsVectorLayer(path, name)


def keep_drawing(*layers):
    """Draw the layers again and again, from their files and not from the canvas's cache."""
    canvas = utils.iface.mapCanvas()
    QgsProject.instance().addMapLayers(layers)
    canvas.setCachingEnabled(False)
    canvas.renderStarting.connect(drawing.set)
    canvas.mapCanvasRefreshed.connect(drawing.clear)
    canvas.mapCanvasRefreshed.connect(canvas.refresh)
    yield
    canvas.zoomToFullExtent()
    yield from until(lambda: len(canvas.layers()) == len(layers))


def session():
    seen.update(trespasses={}, misses=[])
    seen["with_layers"] = [
        algorithm.id()
        for algorithm in QgsApplication.processingRegistry().providerById("datumfit").algorithms()
        if {"source", "vector", "raster", "layer", "multilayer", "extent"}
        & {definition.type() for definition in algorithm.parameterDefinitions()}
    ]
    Algorithm.processAlgorithm = watched(Algorithm.processAlgorithm)
    source, target = stored(POINTS[:20], "source.shp"), point_layer(POINTS[:20] + SHIFT, CRS)
    table, memory = stored(POINTS, "table.gpkg"), point_layer(POINTS, CRS)
    raster = QgsRasterLayer(str(OUT / "raster.tif"))
    yield from keep_drawing(source, target, table, memory, raster)

    fit = {"PARAMETERS": str(OUT / "fit.json")}
    control = {"SOURCE": source.id(), "TARGET": target.id(), "SOURCE_ID": "id", "TARGET_ID": "id"}
    table.selectByIds(list(range(1, 101)))

    def prepared(folder):
        """A task for each algorithm that takes a layer, with its output's lower left corner."""
        folder.mkdir()

        def task(name, output, corner=None, **values):
            algorithm = QgsApplication.processingRegistry().algorithmById(f"datumfit:{name}")
            values["OUTPUT"] = str(folder / output) if output else "TEMPORARY_OUTPUT"
            return Task(algorithm, {**fit, **values}, corner)

        low, moved = POINTS.min(axis=0), (POINTS + SHIFT).min(axis=0)
        selection = QgsProcessingFeatureSourceDefinition(table.id(), True)
        return [
            task("estimate", "", **control, TARGET_WEIGHT="1 + $id", RESIDUALS="TEMPORARY_OUTPUT"),
            task("identify", "", **control),
            task("transformvector", "a.gpkg", moved, INPUT=table.id()),
            task("transformvector", "a.shp", moved, INPUT=memory.id()),
            task("transformvector", "", (POINTS[:100] + SHIFT).min(axis=0), INPUT=selection),
            task("transformraster", "a.tif", (500010, 5400020), INPUT=raster.id()),
            task("predicterror", "", low, INPUT=table.id()),
            task("errorraster", "error.tif", low, EXTENT=memory.id(), CELLS=20),
        ]

    for task in prepared(OUT / "drawn"):
        yield from task.run()

    careless = Careless()
    careless.initAlgorithm()
    task = Task(careless, {"INPUT": table.id(), "OUTPUT": "TEMPORARY_OUTPUT", **fit})
    yield from task.run()
    seen["careless"] = seen["trespasses"].pop("careless")

    # What is deleted cannot be touched, not even from within C++.
    # These are also more than the four readers that QGIS allows a file.
    late = prepared(OUT / "late") + prepared(OUT / "later")
    QgsProject.instance().removeAllMapLayers()
    for task in late:
        yield from task.run()
