"""The step from ellipsoidal heights to heights above sea level."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...solver.messages import say
from ..grid_file import GridFile, find_grid
from ..records import field, positive
from .conversion import Conversion, read_conversion
from .step import Step
from .text import inverted


@dataclass(frozen=True)
class Geoid(Step):
    """`down` leads to radians and ellipsoidal height. Unless `geocentric`, X and Y stay exact."""

    grid: GridFile
    down: tuple[str, ...]
    geocentric: bool = False

    @property
    def text(self) -> tuple[str, ...]:
        steps = (*self.down, self.grid.height_step, *inverted(self.down))
        return steps if self.geocentric else ("+proj=push +v_1 +v_2", *steps, "+proj=pop +v_1 +v_2")

    @property
    def refusal(self) -> str:
        return say(
            "It lies outside the geoid grid {0}. Check its coordinates, or fit with a grid that "
            "covers it.",
            self.grid.path.name,
        )

    def record(self) -> dict[str, Any]:
        path, unit, down = self.grid.path, self.grid.unit, Conversion(self.down).record()
        grid = {"name": path.name, "sha256": self.grid.checksum, "folder": str(path.parent)}
        return {"geoid": {**grid, **down}, **({"geoid_unit": unit} if unit != 1 else {})}

    @classmethod
    def read(cls, record: dict[str, Any], geocentric: bool, beside: Path) -> Geoid:
        """The grid is looked for in the folder `beside`, where it was, and in PROJ's folders."""
        own = field(record, "geoid", dict)
        name, checksum, folder = (field(own, key, str) for key in ("name", "sha256", "folder"))
        down = read_conversion(own)
        # A fit takes up part of a misread geoid, so it holds only with the unit that it had.
        unit = positive(record, "geoid_unit") if "geoid_unit" in record else 1.0
        grid = find_grid(name, checksum, [beside, Path(folder)])
        return cls(replace(grid, unit=unit), down, geocentric)
