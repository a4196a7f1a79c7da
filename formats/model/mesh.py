"""What PLY and OBJ share: the offset, and the files that a mesh refers to."""

from __future__ import annotations

import filecmp
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...core.crs.account import Account
from ...core.crs.system import CrsKind
from ...core.route import Route
from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.errors import NOTE, name_some
from ...solver.messages import say, sentences
from ..atomic import is_draft, staged
from ..vertices import Placer

AUTOMATIC = "auto"
OFFSET_MARK = "DatumFit_offset_to_add:"
_ROUND = 1e5  # times 0.1 mm, of which an automatic offset is a multiple


def offset_from(text: str) -> Floats:
    """X, Y and perhaps Z, as the user or a comment gives them."""
    try:
        values = [float(cell) for cell in re.split(r"\s*[,;]\s*|\s+", text.strip())]
    except ValueError:
        values = []
    if len(values) not in (2, 3) or not all(abs(value) < 1e12 for value in values):
        raise DatumFitError(
            say("{0!r} is no offset. Give auto, or X, Y and Z such as 500000,5400000,0.", text[:80])
        )
    return np.array([*values, 0.0][:3])


def stated_offset(text: str) -> Floats:
    """That in the comments at a file's start, or zeros."""
    found = re.search(f"{OFFSET_MARK}(.*)", text.replace("\r", "\n"))
    return offset_from(found[1]) if found else np.zeros(3)


def mesh_account(path: str, batches: Iterable[Floats], offset: Floats) -> Account:
    """From the first batch of stored vertices that has any."""
    for batch in batches:
        points = batch[np.isfinite(batch).all(axis=1)]
        if len(points):
            return Account(Path(path).name, sample=points[:: len(points) // 1000 + 1] + offset)
    raise DatumFitError(say("{0} holds no vertices. Check the file, or export it again.", path))


class MeshPlacer(Placer):
    """`wanted` is the output's offset as the user gave it, and `comment` states it, if any."""

    def __init__(self, route: Route, sample: Floats, old: Floats, wanted: str) -> None:
        super().__init__(route, sample, old)
        self.comment = ""
        self.notes: list[str] = []
        if old.any():
            self.notes.append(say("The input's offset, {0}, was added first.", _written(old)))
        if wanted.strip():
            step = 10 ** np.round(np.log10(self.finest * _ROUND))
            middle = np.median(route.apply(sample), axis=0)
            is_chosen = wanted.strip().lower() != AUTOMATIC
            new = offset_from(wanted) if is_chosen else (np.round(middle / step) * step).round(9)
            self._new, self.comment = new, f"{OFFSET_MARK} {_written(new)}"
            said = say(
                "The output has the offset {0}. Add it to each vertex for its true coordinates.",
                _written(new),
            )
            self.notes.append(said)
        if self.mirrors:
            said = say("The transformation mirrors, so each face's corners are listed in reverse.")
            self.notes.append(said)
        if route.parameters.target.kind is CrsKind.GEOGRAPHIC:
            self.notes.append(say("The output is in degrees, so viewers will show it distorted."))

    def is_too_far(self, moved: Floats) -> bool:
        """Whether single precision would lose a millimetre of these vertices."""
        farthest = np.array([np.fmax.reduce(np.abs(axis)) for axis in moved.T])
        return bool((np.spacing(farthest) * 2**29 > 10 * self.finest).any())

    @property
    def warnings(self) -> list[FitWarning]:
        """With the notes."""
        return [*super().warnings, *(FitWarning(NOTE, note) for note in self.notes)]


def _written(offset: Floats) -> str:
    return " ".join(np.format_float_positional(value + 0.0, trim="-") for value in offset)


def unmoved(path: str, names: Iterable[str]) -> list[FitWarning]:
    """The warning for the parts of a mesh that depend on its place and were left."""
    names = list(dict.fromkeys(names))
    message = say(
        "These parts of {0} were not moved or turned, and still tell of the old place: {1}. "
        "Compute them again, or ignore them.",
        Path(path).name,
        name_some(names),
    )
    return [FitWarning("attributes", message)] * bool(names)


def opened(path: str | Path) -> BinaryIO:
    """A file to read."""
    try:
        return open(path, "rb")
    except OSError as error:
        raise DatumFitError(
            say("Cannot read {0}: {1}. Check the path.", path, error.strerror)
        ) from None


def named_file(folder: Path, name: str) -> Path | None:
    """The file that a mesh means by these bytes, given as Latin-1, if there is one."""
    name = name.strip(' \t"').replace("\\", "/")
    spellings = (name.encode("latin-1").decode("utf-8", "replace"), name)
    return next((folder / each for each in spellings if os.path.isfile(folder / each)), None)


@contextmanager
def staged_mesh(
    path: str, output: str, companions: list[Path], doubts: list[FitWarning]
) -> Iterator[BinaryIO]:
    """The output, to write. Then the `companions` are copied to it, or named among the `doubts`.

    Whoever asks for a draft, as a whole job does, sees to the companions too.
    """
    source, target = Path(path).absolute().parent, Path(output).absolute().parent
    with ExitStack() as copies:
        with staged(output) as draft:
            with draft.open("wb") as file:
                yield file
            left = []
            for old in dict.fromkeys(() if is_draft(output) else companions):
                if source not in old.parents:  # an absolute name, which holds from anywhere
                    continue
                name = Path(os.path.normpath(old.relative_to(source)))
                new = target / name
                if new.is_file() and (new.samefile(old) or filecmp.cmp(old, new, shallow=False)):
                    continue
                if os.path.lexists(new) or ".." in name.parts or new.name == draft.name:
                    left.append(name.as_posix())
                    continue
                for folder in reversed(new.parents):
                    if not folder.exists():
                        folder.mkdir()
                        copies.callback(folder.rmdir)
                copies.callback(new.unlink, missing_ok=True)
                shutil.copyfile(old, new)
        copies.pop_all()
    if left:
        said = say(
            "These materials or textures were not copied, as their name is taken or leads out of "
            "the output's folder: {0}.",
            name_some(left),
        )
        remedy = say("Copy them yourself, or write the mesh into the input's folder.")
        doubts.append(FitWarning("attributes", sentences(said, remedy)))
