"""Closed sets of choices.

Saved Processing models store a member's position, so members are only ever appended.
"""

from __future__ import annotations

from enum import Enum
from typing import NoReturn

from .errors import DatumFitError


class Choice(str, Enum):
    """A string enum whose error lists the valid values."""

    def __str__(self) -> str:
        return str(self.value)

    @classmethod
    def _missing_(cls, value: object) -> NoReturn:
        valid = ", ".join(member.value for member in cls)
        raise DatumFitError(
            f"{value!r} is not a known {cls.__name__.lower()}. Use one of: {valid}."
        )


class Model(Choice):
    """Which parameters are estimated."""

    SIMILARITY = "similarity"


class Method(Choice):
    """How the rotation is found (Zeng 2015: PA, IPA and CPA)."""

    ORTHONORMAL = "orthonormal"
    PROCRUSTES = "procrustes"
    PROCRUSTES_CLASSIC = "procrustes-classic"


class Geometry(Choice):
    """The shape of the control, judged against its noise."""

    SPACE = "3d"
    PLANE = "plane"
    LINE = "line"


class Convention(Choice):
    """The sense of the three rotation angles."""

    COORDINATE_FRAME = "coordinate-frame"
    POSITION_VECTOR = "position-vector"
