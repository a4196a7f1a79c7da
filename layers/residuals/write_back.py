"""Writing residuals into a control layer's attribute table, as one step that can be undone."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsFeatureRequest, QgsVectorDataProvider, QgsVectorLayer

from ...core.fitting.residuals import ALIASES, residual_table
from ...core.fitting.solution import Solution
from ...solver import DatumFitError
from ...solver.messages import say
from ..fields import make_field

_COLUMNS = ("dx", "dy", "dz", "d3d", "de", "dn", "du")


def write_residuals(
    layer: QgsVectorLayer, solution: Solution, features: Sequence[int | None]
) -> list[str]:
    """Fill the `res_` fields in the edit buffer, and return their names.

    `features` holds the layer's feature for each pair. The other features get NULL, so that no
    residual of an earlier fit stays.
    """
    table = residual_table(solution)
    columns = {
        f"res_{column}": table.get(column)
        for column in _COLUMNS
        if column in table or layer.fields().lookupField(f"res_{column}") >= 0
    }
    _refuse_unsuited(layer, list(columns))
    rows = {feature: row for row, feature in enumerate(features)}
    request = QgsFeatureRequest().setNoAttributes().setFlags(QgsFeatureRequest.Flag.NoGeometry)
    layer.beginEditCommand(say("Write DatumFit residuals"))
    done = True
    for name in columns:
        if layer.fields().lookupField(name) < 0:
            added = make_field(name, float)
            added.setAlias(ALIASES[name.removeprefix("res_")])
            done &= layer.addAttribute(added)
    indexes = [layer.fields().lookupField(name) for name in columns]
    for feature in [feature.id() for feature in layer.getFeatures(request)]:
        row = rows.get(feature)
        for index, values in zip(indexes, columns.values()):
            value = None if row is None or values is None else values[row]
            done &= layer.changeAttributeValue(feature, index, value)
    if not done:
        layer.destroyEditCommand()
        raise DatumFitError(say("{0} refused the residuals. Add the residual layer.", layer.name()))
    layer.endEditCommand()
    return list(columns)


def _refuse_unsuited(layer: QgsVectorLayer, names: list[str]) -> None:
    for field in layer.fields():
        if field.name().lower() in names and field.type() != make_field("", float).type():
            raise DatumFitError(
                say(
                    "{0} has a field {1} that is not for decimal numbers. Rename it.",
                    layer.name(),
                    field.name(),
                )
            )
    can, able = QgsVectorDataProvider.Capability, layer.dataProvider().capabilities()
    editable = able & can.AddAttributes and able & can.ChangeAttributeValues
    if not (editable and (layer.isEditable() or layer.startEditing())):
        raise DatumFitError(
            say(
                "{0} cannot be edited. Save it as a GeoPackage, or add the residual layer.",
                layer.name(),
            )
        )
