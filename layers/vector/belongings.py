"""What a table has besides its rows, so that an output can keep it or name it as dropped."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

from ...solver import FitWarning
from ...solver.messages import joined, put, say

QGIS_METADATA = "http://mrcc.com/qgis.dtd"  # the name of the standard, as QGIS stores it
ARCGIS_METADATA = "https://www.esri.com"  # for the .xml file that ArcGIS keeps beside a layer


class Kind(Enum):
    """The sorts of parts, each with its name in a warning."""

    TITLE = say("title")
    DESCRIPTION = say("description")
    METADATA = say("metadata")
    DOMAIN = say("field domains")
    ALIAS = say("aliases")
    FIELD_TITLE = say("field titles")
    COMMENT = say("field comments")
    REQUIRED = say("NOT NULL constraints")
    UNIQUE = say("UNIQUE constraints")
    CHECK = say("CHECK constraints")
    DEFAULT = say("defaults")
    INDEX = say("indexes")
    STYLE = say("styles")
    COLLATION = say("collations")
    FOREIGN_KEY = say("foreign keys")
    RELATION = say("relations")
    ID = say("feature ids")
    TIME = say("milliseconds and time zones")
    TRIGGER = say("triggers")


class Part(NamedTuple):
    """`name` is its field's or its own, or empty. With no `value`, it cannot be carried over.

    The value is text, in SQL for a check or a default. For a constraint on columns it is their
    names, for an index the SQL from its first bracket and whether it is unique, and for a style
    its row of `layer_styles`. The others have classes below.
    """

    kind: Kind
    name: str = ""
    value: Any = None


class Domain(NamedTuple):
    """`rows` are as in a GeoPackage: type, value, min, included, max, included, description."""

    name: str
    rows: list[tuple[Any, ...]]


class Metadata(NamedTuple):
    """A document, and what of the table it is about, as in a GeoPackage."""

    text: str
    standard: str = QGIS_METADATA
    mime_type: str = "text/xml"
    scope: str = "dataset"
    about: str = "table"
    column: str | None = None
    row: int | None = None


@dataclass
class Belongings:
    """`name` is empty where the table has only its file's, and `geometry` names that column.

    `unchosen` are the file's other tables, where the layer's address names none. A file that is
    no database passes its table's `inner_name` and its `encoding` only to one of its own name.
    """

    name: str = ""
    geometry: str = ""
    inner_name: str = ""
    encoding: str = "UTF-8"
    parts: list[Part] = field(default_factory=list)
    unchosen: list[str] = field(default_factory=list)

    @property
    def styles(self) -> list[str]:
        """Each as QML."""
        rows = (part.value for part in self.parts if part.kind is Kind.STYLE and part.value)
        return [row["styleQML"] for row in rows if isinstance(row.get("styleQML"), str)]

    @property
    def of_table(self) -> list[Part]:
        """The parts but those in its features, which only a direct copy keeps."""
        return [part for part in self.parts if part.kind not in (Kind.ID, Kind.TIME)]

    def outdate(self, coordinates: Collection[str], angles: Collection[str]) -> None:
        """Give up the domains that the new values of these fields would not fit."""
        for at, (kind, name, value) in enumerate(self.parts):
            if kind is Kind.DOMAIN and value:
                is_range = value.rows[0][0] == "range"
                if name in coordinates or (name in angles and not is_range):
                    self.parts[at] = Part(kind, name)

    def doubts(self, file: str) -> list[FitWarning]:
        """The warning that the rest of the file was not moved."""
        message = say(
            "Only the first table of {0} was moved. It also has {1}. To move them all, use "
            "datumfit:transformjob. To choose one, add |layername= and its name to the path.",
            file,
            joined(", ", self.unchosen),
        )
        return [FitWarning("other-tables", message)] * bool(self.unchosen)


def dropped(parts: Iterable[Part], output: str) -> list[FitWarning]:
    """The warning that names these parts, which the output lacks."""
    names: dict[Kind, list[str]] = {}
    for part in parts:
        names.setdefault(part.kind, []).extend(filter(None, [part.name]))
    listed = (
        put("{0} ({1})", kind.value, joined(", ", dict.fromkeys(names[kind])))
        if names[kind]
        else kind.value
        for kind in Kind
        if kind in names
    )
    message = say(
        "{0} lacks these parts of the table: {1}. A GeoPackage keeps all that the new coordinates "
        "allow. Links to other tables need datumfit:transformjob.",
        output,
        joined("; ", listed),
    )
    return [FitWarning("lossy-format", message)] * bool(names)
