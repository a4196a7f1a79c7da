"""The clouds and models that are moved from file to file, each by the module of its format."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ..core.crs.account import Account
from ..core.route import Route
from ..solver import DatumFitError, FitWarning
from ..solver.choices import Choice
from ..solver.messages import joined, say
from .model.ifc import ifc_account, transform_ifc
from .model.landxml.account import is_landxml, landxml_account
from .model.landxml.move import transform_landxml
from .model.obj import obj_account, transform_obj
from .model.ply import ply_account, transform_ply
from .pointcloud.crs import cloud_account
from .pointcloud.e57.crs import e57_account
from .pointcloud.e57.move import transform_e57
from .pointcloud.move import Progress, transform_cloud
from .pointlist.cloud import is_text_cloud, text_cloud_account, transform_text_cloud
from .unmovable import first_bytes, refuse_unmovable

NO_OFFSET = say("Only a PLY or OBJ mesh takes an offset. Leave it out.")


class Content(Choice):
    """What a format holds, and so which algorithm moves it."""

    CLOUD = "cloud"
    MODEL = "model"


@dataclass(frozen=True)
class Format:
    """`account` tells what a file states, with a sample, and reads no more than it must.

    `move` writes the output along a route, whole or not at all, and returns what there is to say
    beyond the route's own warnings. `claims` looks into a file whose suffix other kinds share, and
    a file that starts with the `mark` is of this format under any name. `has_points` is for one
    that the point reader takes too.
    """

    name: str
    content: Content
    suffixes: tuple[str, ...]
    account: Callable[[str], Account]
    move: Callable[[str, str, Route, Progress], list[FitWarning]]
    mark: tuple[bytes, ...] = ()
    claims: Callable[[str], bool] = lambda path: True
    has_points: bool = False
    # `move` for a format that can hold its coordinates less an offset, which is the last argument.
    offset_move: Callable[[str, str, Route, Progress, str], list[FitWarning]] | None = None

    def transform(
        self, path: str, output: str, route: Route, progress: Progress, offset: str = ""
    ) -> list[FitWarning]:
        """Move a file into one of the same format."""
        if Path(output).suffix.lower() not in self.suffixes:
            endings = joined(", ", self.suffixes)
            raise DatumFitError(
                say("Cannot write {0} as {1}. Give it the ending {2}.", output, self.name, endings)
            )
        if offset and self.offset_move:
            return self.offset_move(path, output, route, progress, offset)
        if offset:
            raise DatumFitError(NO_OFFSET)
        return self.move(path, output, route, progress)


FORMATS = (
    Format("LAS", Content.CLOUD, (".las", ".laz"), cloud_account, transform_cloud, (b"LASF",)),
    Format("E57", Content.CLOUD, (".e57",), e57_account, transform_e57, (b"ASTM-E57",)),
    Format("IFC", Content.MODEL, (".ifc",), ifc_account, transform_ifc),
    Format(
        "LandXML",
        Content.MODEL,
        (".xml", ".landxml"),
        landxml_account,
        transform_landxml,
        claims=is_landxml,
        has_points=True,
    ),
    Format(
        "PLY",
        Content.MODEL,
        (".ply",),
        ply_account,
        transform_ply,
        (b"ply\n", b"ply\r"),
        offset_move=transform_ply,
    ),
    Format("OBJ", Content.MODEL, (".obj",), obj_account, transform_obj, offset_move=transform_obj),
    *(
        Format(
            name,
            Content.CLOUD,
            (f".{name.lower()}",),
            text_cloud_account,
            transform_text_cloud,
            claims=is_text_cloud,
            has_points=True,
        )
        for name in ("PTS", "XYZ")
    ),
)


def format_of(path: str | Path) -> Format | None:
    """That of a cloud or a model; None for a file of any other kind."""
    suffix, start = Path(path).suffix.lower(), first_bytes(path)
    marked = (each for each in FORMATS if start.startswith(each.mark))
    named = (each for each in FORMATS if suffix in each.suffixes and each.claims(str(path)))
    return next(marked, None) or next(named, None)


def format_for(path: str, content: Content) -> Format:
    """That of a file which is to hold this content, or the reason why it does not."""
    found = format_of(path)
    if found is None or found.content is not content:
        refuse_unmovable(path)
        if not Path(path).is_file():
            raise DatumFitError(
                say("Cannot read {0}: there is no such file. Check the path.", path)
            )
        names = joined(", ", (each.name for each in FORMATS if each.content is content))
        raise DatumFitError(
            say(
                "{0} is in none of these formats: {1}. Convert it, or choose another tool.",
                path,
                names,
            )
        )
    return found


def patterns(content: Content) -> str:
    """For a file dialog's filter."""
    return " ".join(f"*{s}" for each in FORMATS if each.content is content for s in each.suffixes)
