"""Fields and attribute values, the same on every QGIS version."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsField
from qgis.PyQt.QtCore import QMetaType, QVariant


def make_field(name: str, kind: type) -> QgsField:
    """A field for `str`, `float`, `int` or `bool` values."""
    is_new = Qgis.QGIS_VERSION_INT >= 33800
    types = QMetaType.Type if is_new else QVariant
    text = types.QString if is_new else types.String
    return QgsField(name, {str: text, float: types.Double, int: types.Int, bool: types.Bool}[kind])


def is_blank(value: Any) -> bool:
    """Whether a value is NULL, NaN or empty text."""
    if isinstance(value, QVariant):
        return bool(value.isNull())
    return value is None or value != value or (isinstance(value, str) and not value.strip())
