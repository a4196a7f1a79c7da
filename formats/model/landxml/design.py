"""What the parts of one move share."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from .document import Document, Node
from .findings import Findings
from .ground import TOLERANCE, Ground
from .points import Points
from .units import Units


@dataclass
class Design:
    """`units` are the whole file's."""

    document: Document
    points: Points
    ground: Ground
    units: Units
    findings: Findings = field(default_factory=Findings)

    def scale(self, node: Node, factor: float, *attributes: str) -> None:
        """Multiply those of these attributes that it has."""
        for attribute in attributes:
            if attribute in node.attributes:
                self.document.set(node, attribute, node.number(attribute) * factor)

    def anywhere(self, node: Node) -> complex:
        """A place for levels that have none, with a measure of how much that matters."""
        places, site = self.points.old, self.ground.route.site
        places = places if site is None else np.vstack([places, site])
        reach = math.hypot(*np.ptp(places[:, :2], axis=0)) if len(places) else math.inf
        if self.ground.local().slope * reach * self.units.level_metres > TOLERANCE:
            self.findings.unplaced.setdefault(node)
        return self.ground.middle
