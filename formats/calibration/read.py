"""A calibration from pasted text or a file, known by its content."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.calibration.given import Calibration
from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.errors import NOTE
from ...solver.messages import say, sentences
from ..pointfile.instruments.elements import read_xml, root_name
from ..pointfile.text import FALLBACK, decode
from .jobxml import with_job
from .mapinfo import with_affine_clause
from .typed import LONGEST, first_word, number_rows, refuse_long

_LETTER = re.compile(r"\b([a-f])\s*[=:]", re.IGNORECASE)
_HEAD = 4 * LONGEST + 4  # bytes, which hold the longest text in any encoding


def completed(given: Calibration, text: str = "", file: str = "") -> Calibration:
    """With the values of the text or the file, if either is given."""
    if sum((given.gives_plan, bool(text.strip()), bool(file))) > 1:
        raise DatumFitError(
            say("Give an origin, a rotation and a scale, or a text, or a file: only one of them.")
        )
    if not file:
        if not (text.strip() or given.gives_plan or given.gives_heights or given.end):
            raise DatumFitError(say("No calibration is given. Enter its values, a text or a file."))
        return _with_text(given, text) if text.strip() else given
    path = Path(file)
    try:
        with path.open("rb") as opened:
            head = opened.read(_HEAD)
    except OSError as error:
        raise DatumFitError(
            say("Cannot read {0}: {1}. Check the path.", path, error.strerror)
        ) from None
    text = decode(path, head, "", lambda _: FALLBACK, len(head) < _HEAD).text
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if root_name(text) == "JOBFile":
        return with_job(_without_heights(given), path, read_xml(path)[0])
    try:
        return _with_text(given, text)
    except DatumFitError as error:
        raise DatumFitError(say("{0}: {1}", path, error)) from None


def _with_text(given: Calibration, text: str) -> Calibration:
    refuse_long(text)
    if (clause := with_affine_clause(given, text)) is not None:
        return clause
    letters = [letter.lower() for letter in _LETTER.findall(text)]
    is_lettered = sorted(letters) == list("abcdef")
    rows = number_rows(_LETTER.sub(" ", text) if is_lettered else text, (6, 8, 12, 16)) or []
    numbers, widths = np.array([v for row in rows for v in row]), {len(row) for row in rows}
    affine = say("Read as x′ = a·x + b·y + c and y′ = d·x + e·y + f.")
    if len(numbers) == 6 and is_lettered:
        return _read(given, affine, matrix=numbers[np.argsort(letters)].reshape(2, 3))
    if len(numbers) == 6 and widths == {1}:
        said = say(
            "Read as a world file. The source is the column and the row, counted down from 0 at "
            "the middle of the first pixel."
        )
        return _read(given, said, matrix=numbers.reshape(3, 2).T)
    if len(numbers) == 6 and widths in ({3}, {6}):
        return _read(given, affine, matrix=numbers.reshape(2, 3))
    if len(numbers) == 8 and widths in ({4}, {8}):
        start, end, *second = (tuple(point) for point in numbers.reshape(4, 2).tolist())
        said = say("Read as two common points, each in the source and then in the target.")
        return _read(given, said, start=start, end=end, second=tuple(second))
    if (len(numbers), *widths) in ((12, 4), (16, 4), (16, 1), (16, 16)):
        return _with_matrix(_without_heights(given), numbers.reshape(-1, 4))
    word = first_word(text)
    raise DatumFitError(
        sentences(
            say("This is no calibration that DatumFit reads."),
            say("{0!r} is not a number.", word) if word else "",
            say(
                "Give two common points, six coefficients, a world file, a MapInfo affine clause, "
                "a 4 × 4 matrix or a Trimble JobXML file."
            ),
        )
    )


def _with_matrix(given: Calibration, matrix: Floats) -> Calibration:
    if len(matrix) == 3 or (matrix[3] == (0, 0, 0, 1)).all():
        return _read(given, say("Read as a matrix, row by row."), matrix=matrix[:3])
    if (matrix[:, 3] == (0, 0, 0, 1)).all():
        return _read(given, say("Read as a matrix, column by column."), matrix=matrix.T[:3])
    raise DatumFitError(
        say("Neither the matrix's last row nor its last column is 0 0 0 1. Check the values.")
    )


def _read(given: Calibration, said: str, **values: Any) -> Calibration:
    return replace(given, notes=(FitWarning(NOTE, said),), **values)


def _without_heights(given: Calibration) -> Calibration:
    if given.gives_heights:
        raise DatumFitError(
            say("A matrix or a job has its own heights. Clear the height shift, slopes and scale.")
        )
    return given
