"""A project's named set-ups, and what a new one starts with."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from qgis.core import QgsSettings

from ...core.control.pairs import FitOptions, Pick
from ...i18n import tr
from ...solver import DatumFitError
from ...solver.messages import say
from .choices import Setup, View

_LIMITS = ("horizontal_tolerance", "vertical_tolerance")


@dataclass(frozen=True)
class Shelf:
    """`current` is the name of the set-up that the dialog shows. There is always one."""

    setups: Mapping[str, Setup]
    current: str

    @classmethod
    def of(cls, setup: Setup) -> Shelf:
        """With this set-up alone."""
        name = tr("Site {0}", 1)
        return cls({name: setup}, name)

    @property
    def setup(self) -> Setup:
        """The current one."""
        return self.setups[self.current]

    def free_name(self) -> str:
        """A name for another set-up."""
        count = len(self.setups)
        names = (tr("Site {0}", number) for number in range(count + 1, 2 * count + 2))
        return next(name for name in names if name not in self.setups)

    def holding(self, setup: Setup) -> Shelf:
        """With the current set-up replaced."""
        return replace(self, setups={**self.setups, self.current: setup})

    def added(self, name: str, setup: Setup) -> Shelf:
        """With one more, which is the current one."""
        name = self._new(name)
        return Shelf({**self.setups, name: setup}, name)

    def renamed(self, name: str) -> Shelf:
        """With the current set-up under another name."""
        name = self.current if name.strip() == self.current else self._new(name)
        return Shelf({name if n == self.current else n: s for n, s in self.setups.items()}, name)

    def removed(self) -> Shelf:
        """Without the current set-up. A blank one takes the last one's place."""
        rest = {name: setup for name, setup in self.setups.items() if name != self.current}
        return Shelf(rest, next(iter(rest))) if rest else Shelf.of(blank_setup())

    def _new(self, name: str) -> str:
        name = name.strip()
        if not name or name in self.setups:
            raise DatumFitError(say("Each set-up needs a name of its own. Choose another."))
        return name


def blank_setup() -> Setup:
    """With the tolerances and the author that the user gave last."""
    values: dict[str, Any] = {"author": recall("author")}
    for name in _LIMITS:
        try:
            metres = float(recall(name))
        except ValueError:
            continue
        values[name] = metres if 0 < metres < math.inf else 0.0
    return Setup(options=FitOptions(Pick.RECOMMENDED), view=View(**values))


def remember(name: str, value: object) -> None:
    """Keep one of the user's defaults, in the QGIS profile."""
    QgsSettings().setValue(f"DatumFit/{name}", str(value))


def recall(name: str) -> str:
    """One of the user's defaults; empty if there is none."""
    return str(QgsSettings().value(f"DatumFit/{name}", "") or "")
