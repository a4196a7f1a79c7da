"""What is known about a point file's table before its cells are read."""

from __future__ import annotations

from dataclasses import dataclass

from ...core.control.pointset import Order

BOTH = "both"


@dataclass(frozen=True)
class CoordinateSet:
    """One way to take coordinates from a file: its name, its columns' names, and every role.

    Two positions that look like the sides of a fit make a set that `is_likely`.
    """

    name: str
    names: tuple[str, ...]
    columns: tuple[str, ...]
    starts_in_degrees: bool
    is_likely: bool = False


@dataclass(frozen=True)
class Layout:
    """`start` is the index of the first line after the header, and `header` empty with none.

    `guess` is what to say unless the user says what the columns are, and `orders` how each side's
    axis order is known. A `hint` speaks against that order, and is said unless a CRS settles it.
    `sets` are those that the file holds, the likeliest first. `crs` is what it states for its
    points or their target, as WKT, a PROJ string, a code or a name, and `source_crs` for their
    source. `per_image` marks OpenDroneMap's list. `header_line` and `unit_line` are the indexes of
    the header and of a line of units under it, which `header` has in brackets.
    """

    delimiter: str
    start: int
    header: tuple[str, ...]
    columns: tuple[str, ...]
    guess: str = ""
    orders: tuple[Order, Order] = (Order.STATED, Order.STATED)
    sets: tuple[CoordinateSet, ...] = ()
    crs: str = ""
    source_crs: str = ""
    per_image: bool = False
    header_line: int | None = None
    unit_line: int | None = None
    hint: str = ""

    @property
    def width(self) -> int:
        """The number of cells in a row."""
        return max(len(self.columns), len(self.header))
