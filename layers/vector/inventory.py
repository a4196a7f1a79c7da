"""Reading a layer's belongings from where it is stored."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path
from typing import Any

from osgeo import ogr
from qgis.core import Qgis, QgsFieldConstraints, QgsProviderRegistry, QgsVectorLayer

from ..features import place_of
from .belongings import ARCGIS_METADATA, Belongings, Domain, Kind, Metadata, Part
from .postgis_parts import constant, server_parts
from .schema import geometry_column, stored_parts
from .sqlite import read_only
from .stored import opened

_IN_SQLITE = ("GPKG", "SQLite")
_DATABASES = (*_IN_SQLITE, "OpenFileGDB", "FileGDB")
_NAMED = ("GeoJSON", "GML", "FlatGeobuf")  # whose one table has a name of its own
_READS_WHOLE_TIMES = 33000
_NO_OFFSET = (0, 1, 100)  # GDAL's flags for an unknown zone, local time and UTC
_FIRST = 20  # features
_LARGEST_SIDE_FILE = 50_000_000  # bytes


def belongings_of(layer: QgsVectorLayer | None) -> Belongings:
    """What is stored with the table, and not what a project adds. Call it on the layer's thread."""
    if layer is None or layer.providerType() == "memory":
        return Belongings()
    found, (file, table) = Belongings(), place_of(layer)
    provider, storage = layer.dataProvider(), layer.storageType()
    if layer.providerType() == "spatialite":
        found.name, storage = table, "SQLite"
    elif layer.providerType() == "ogr" and (
        storage in (*_DATABASES, *_NAMED) or provider.subLayerCount() > 1
    ):
        _look_into(layer, found)
    elif storage == "ESRI Shapefile" and provider.encoding() not in ("", "System"):
        found.encoding = provider.encoding()
    elif not file:
        found.parts += _provided(layer)
        if layer.providerType() == "postgres" and not provider.uri().table().startswith("("):
            found.name = provider.uri().table()
            found.parts += server_parts(provider.uri())
    if found.name and storage in _IN_SQLITE:
        # SQLite cannot open all that GDAL can, such as a file inside a zip file.
        with suppress(sqlite3.Error), closing(sqlite3.connect(read_only(file), uri=True)) as stored:
            found.geometry = geometry_column(stored, found.name)
            in_features = [part for part in found.parts if part not in found.of_table]
            found.parts = [*stored_parts(stored, found.name), *in_features]
    if file and Path(file).is_file():
        found.parts += _beside(Path(file))
    return found


def _look_into(layer: QgsVectorLayer, found: Belongings) -> None:
    """Add what GDAL knows of a file that can hold several tables."""
    address = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    name, number = address.get("layerName"), address.get("layerId")
    number = number if isinstance(number, int) else None
    is_database = layer.storageType() in _DATABASES
    with opened(address["path"]) as data:
        table = None if data is None else data.GetLayer(name or number or 0)
        if table is None:
            return
        if is_database:
            found.name = table.GetName()
            found.parts += _defined(data, table)
        elif layer.storageType() in _NAMED:
            found.inner_name = table.GetName()
        found.parts += _unread(layer, table)
        if not name and number is None:
            others = map(data.GetLayer, range(1, data.GetLayerCount()))
            # Some formats have a fixed set of tables, filled or not.
            names = (o.GetName() for o in others if is_database or o.GetNextFeature() is not None)
            found.unchosen = [other for other in names if other != "layer_styles"]


def _unread(layer: QgsVectorLayer, table: Any) -> Iterator[Part]:
    """What the first features hold, and QGIS does not read."""
    times = [column.GetName() for column in table.schema if column.GetType() == ogr.OFTDateTime]
    has_ids = layer.storageType() == "GeoJSON" and not table.GetFIDColumn()
    first = list(islice(table, _FIRST)) if times or has_ids else []
    if has_ids and [feature.GetFID() for feature in first] != list(range(len(first))):
        yield Part(Kind.ID)
    for name in times if Qgis.QGIS_VERSION_INT < _READS_WHOLE_TIMES else ():
        stated = (f.GetFieldAsDateTime(name) for f in first if f.IsFieldSetAndNotNull(name))
        if any(second % 1 or zone not in _NO_OFFSET for *_, second, zone in stated):
            yield Part(Kind.TIME, name)


def _defined(data: Any, table: Any) -> Iterator[Part]:
    for column in table.schema:
        name, domain = column.GetName(), getattr(column, "GetDomainName", str)()
        alias = column.GetAlternativeName()
        values = {
            Kind.REQUIRED: None if column.IsNullable() else [name],
            Kind.UNIQUE: [name] if column.IsUnique() else None,
            Kind.DEFAULT: column.GetDefault(),
            Kind.ALIAS: None if alias == name else alias,
        }
        yield from (Part(kind, name, value) for kind, value in values.items() if value)
        if domain:
            yield Part(Kind.DOMAIN, name, _domain(data.GetFieldDomain(domain)))


def _domain(domain: Any) -> Domain | None:
    kind = None if domain is None else domain.GetDomainType()
    rows: list[tuple[Any, ...]] = []
    if kind == ogr.OFDT_CODED:
        codes = domain.GetEnumeration().items()
        rows = [("enum", code, None, None, None, None, meaning) for code, meaning in codes]
    elif kind == ogr.OFDT_RANGE and domain.GetFieldType() != ogr.OFTDateTime:
        low = domain.GetMinAsDouble(), domain.IsMinInclusive()
        high = domain.GetMaxAsDouble(), domain.IsMaxInclusive()
        rows = [("range", None, *low, *high, domain.GetDescription())]
    return Domain(domain.GetName(), rows) if rows else None


def _provided(layer: QgsVectorLayer) -> Iterator[Part]:
    """What QGIS knows of a table on a server."""
    provider, rules = layer.dataProvider(), QgsFieldConstraints.Constraint
    kinds = {Kind.REQUIRED: rules.ConstraintNotNull, Kind.UNIQUE: rules.ConstraintUnique}
    if provider.dataComment():
        yield Part(Kind.DESCRIPTION, "", provider.dataComment())
    for index, column in enumerate(provider.fields()):
        name, held = column.name(), column.constraints().constraints()
        if column.comment():
            yield Part(Kind.COMMENT, name, column.comment())
        if [index] == list(provider.pkAttributeIndexes()):
            continue
        yield from (Part(kind, name, [name]) for kind, rule in kinds.items() if held & rule)
        if default := provider.defaultValueClause(index):
            yield Part(Kind.DEFAULT, name, constant(default))


def _beside(file: Path) -> Iterator[Part]:
    """The style and the metadata that QGIS or ArcGIS keeps in files of their own."""
    style, metadata, other = file.with_suffix(".qml"), file.with_suffix(".qmd"), Path(f"{file}.xml")
    if style.is_file():
        text = side_text(style)
        row = {"styleName": style.stem, "styleQML": text, "useAsDefault": 1}
        yield Part(Kind.STYLE, style.name, text and row)
    if metadata.is_file():
        text = side_text(metadata)
        yield Part(Kind.METADATA, metadata.name, text and Metadata(text))
    if other.is_file():
        text = side_text(other)
        yield Part(Kind.METADATA, other.name, text and Metadata(text, ARCGIS_METADATA))


def side_text(file: Path) -> str | None:
    """None for a file that is missing, too large or not in UTF-8."""
    with suppress(OSError, UnicodeError):
        if file.stat().st_size <= _LARGEST_SIDE_FILE:
            return file.read_bytes().decode()
    return None
