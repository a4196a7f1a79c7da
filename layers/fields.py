"""Fields and attribute values, the same on every QGIS version."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsField
from qgis.PyQt.QtCore import QMetaType, QVariant


def make_field(name: str, kind: type) -> QgsField:
    """A field for `str`, `float` or `bool` values."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        meta = QMetaType.Type
        return QgsField(name, {str: meta.QString, float: meta.Double, bool: meta.Bool}[kind])
    return QgsField(name, {str: QVariant.String, float: QVariant.Double, bool: QVariant.Bool}[kind])


def is_blank(value: Any) -> bool:
    """Whether a value is NULL, NaN or empty text."""
    if isinstance(value, QVariant):
        return bool(value.isNull())
    return value is None or value != value or (isinstance(value, str) and not value.strip())
