"""Closed sets of choices.

Saved Processing models store a member's position, so members are only ever appended.
"""

from __future__ import annotations

from enum import Enum
from typing import NoReturn

from .errors import DatumFitError
from .messages import say


class Choice(str, Enum):
    """A string enum whose error lists the valid values."""

    def __str__(self) -> str:
        return str(self.value)

    @classmethod
    def _missing_(cls, value: object) -> NoReturn:
        valid = ", ".join(member.value for member in cls)
        raise DatumFitError(
            say("{0!r} is not a known {1}. Use one of: {2}.", value, cls.__name__.lower(), valid)
        )


class Model(Choice):
    """Which parameters are estimated."""

    SIMILARITY = "similarity"
    RIGID = "rigid"
    LEVELLED = "levelled"
    LEVELLED_RIGID = "levelled-rigid"
    TRANSLATION = "translation"
    SIMILARITY_2D = "similarity-2d"
    RIGID_2D = "rigid-2d"
    SITE_CALIBRATION = "site-calibration"
    AFFINE_2D = "affine-2d"
    AFFINE = "affine"
    THREE_SCALE = "three-scale"

    @property
    def title(self) -> str:  # type: ignore[override]
        """Its name for people, as a message."""
        return _TITLES[self]

    @property
    def is_affine(self) -> bool:
        """Whether each axis has a scale of its own."""
        return self in (Model.AFFINE_2D, Model.AFFINE, Model.THREE_SCALE)

    @property
    def is_2d(self) -> bool:
        """Whether the model ignores heights and passes them through unchanged."""
        return self in (Model.SIMILARITY_2D, Model.RIGID_2D, Model.AFFINE_2D)

    @property
    def tilts(self) -> bool:
        """Whether the model turns about all three axes."""
        return self in (Model.SIMILARITY, Model.RIGID, Model.AFFINE, Model.THREE_SCALE)

    @property
    def has_scale(self) -> bool:
        """Whether the scale can differ from 1."""
        return self not in (Model.RIGID, Model.LEVELLED_RIGID, Model.TRANSLATION, Model.RIGID_2D)

    @property
    def scales_z(self) -> bool:
        """Whether the scale acts on Z too."""
        return not self.is_2d and self is not Model.SITE_CALIBRATION

    @property
    def fewest_points(self) -> int:
        """How many positions the model needs."""
        return (3 if self.tilts else 1 if self is Model.TRANSLATION else 2) + self.is_affine

    @property
    def needs_z_up(self) -> bool:
        """Whether the model treats Z as the vertical, which it is not in a geocentric frame."""
        return not self.tilts and self is not Model.TRANSLATION


_TITLES = {
    Model.SIMILARITY: say("3D similarity (7 parameters)"),
    Model.RIGID: say("3D rigid (6 parameters)"),
    Model.LEVELLED: say("Levelled (5 parameters)"),
    Model.LEVELLED_RIGID: say("Levelled rigid (4 parameters)"),
    Model.TRANSLATION: say("Shift (3 parameters)"),
    Model.SIMILARITY_2D: say("2D similarity (4 parameters)"),
    Model.RIGID_2D: say("2D rigid (3 parameters)"),
    Model.SITE_CALIBRATION: say("Site calibration"),
    Model.AFFINE_2D: say("2D affine (6 parameters)"),
    Model.AFFINE: say("3D affine (12 parameters)"),
    Model.THREE_SCALE: say("Three scales (9 parameters)"),
}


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


class Role(Choice):
    """What a pair is for. Check points take no part in the fit and get their own statistics."""

    CONTROL = "control"
    CHECK = "check"
    OFF = "off"


class Use(Choice):
    """Which of a pair's coordinates can be trusted."""

    FULL = "full"
    POSITION = "position"
    HEIGHT = "height"


class HeightModel(Choice):
    """How `site-calibration` corrects heights."""

    PLANE = "plane"
    SHIFT = "shift"


class Distortion(Choice):
    """How what is left after the model is corrected."""

    NONE = "none"
    COLLOCATION = "collocation"
    TRIANGLES = "triangles"


class Convention(Choice):
    """The sense of the three rotation angles."""

    COORDINATE_FRAME = "coordinate-frame"
    POSITION_VECTOR = "position-vector"
