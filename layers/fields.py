"""Fields and attribute values, the same on every QGIS version."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsField
from qgis.PyQt.QtCore import QMetaType, QVariant


def make_field(name: str, kind: type) -> QgsField:
    """A field for `str` or `float` values."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        return QgsField(name, QMetaType.Type.QString if kind is str else QMetaType.Type.Double)
    return QgsField(name, QVariant.String if kind is str else QVariant.Double)


def is_blank(value: Any) -> bool:
    """Whether a value is NULL, NaN or empty text."""
    if isinstance(value, QVariant):
        return bool(value.isNull())
    return value is None or value != value or (isinstance(value, str) and not value.strip())
