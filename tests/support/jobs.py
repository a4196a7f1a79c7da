"""Running the algorithms as a user's script does."""

import resource
from contextlib import contextmanager

import numpy as np
from qgis.core import QgsProcessingFeedback

from datumfit.formats.exports.catalogue import FORMATS
from support.layers import point_layer
from support.warm import python

SITE = np.array([[0, 0, 0], [100, 0, 5], [0, 80, 20], [90, 70, -10], [40, 30, 30]], dtype=float)


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.info, self.warnings = [], []

    def pushInfo(self, text):
        self.info.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def warning(self, code):
        (text,) = (text for text in self.warnings if text.startswith(f"[{code}]"))
        return text


class Cancelling(Log):
    """Cancels once some of the work is done."""

    def __init__(self, after=0):
        super().__init__()
        self.progressChanged.connect(lambda percent: percent > after and self.cancel())


@contextmanager
def full_disk(size):
    """No file can grow past this size."""
    earlier = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, earlier[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, earlier)


def run(algorithm, log=None, **values):
    import processing

    log = log or Log()
    return {**processing.run(algorithm, values, feedback=log), "log": log}


def estimate(source, target, **values):
    defaults = dict.fromkeys(["PARAMETERS", "RESIDUALS"], "TEMPORARY_OUTPUT")
    values = {"SOURCE_ID": "id", "TARGET_ID": "id", **defaults, **values}
    return run("datumfit:estimate", SOURCE=source, TARGET=target, **values)


def transform(layer, parameters, **values):
    values = {"OUTPUT": "TEMPORARY_OUTPUT", **values}
    return run("datumfit:transformvector", INPUT=layer, PARAMETERS=parameters, **values)


def shift(offset, source_crs="", target_crs="", turn=None):
    """The parameter file of a known rotation and shift."""
    target = SITE @ (np.eye(3) if turn is None else turn).T + offset
    return estimate(point_layer(SITE, source_crs), point_layer(target, target_crs))["PARAMETERS"]


def seven(result):
    return np.array([result[name] for name in ("TX", "TY", "TZ", "RX", "RY", "RZ", "SCALE_PPM")])


def define(**values):
    return run("datumfit:define", PARAMETERS="TEMPORARY_OUTPUT", **values)["PARAMETERS"]


def export(parameters, name, **values):
    values = {"OUTPUT": "TEMPORARY_OUTPUT", "FORMAT": list(FORMATS).index(name), **values}
    return run("datumfit:export", PARAMETERS=parameters, **values)


def datumfit(*arguments):
    """Run the command, without QGIS."""
    return python("-m", "datumfit", *arguments)


def warned(result):
    """The codes in an algorithm's log."""
    return [text[1:].split("]")[0] for text in result["log"].warnings]
