"""Writing new coordinates in the way in which the old ones were written."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...solver.arrays import Floats
from ..numbers import FULL_WIDTH, Notation, is_number, with_decimals
from ..padded import lined

_FINEST = 1e-4  # metres, which a new unit shows at least
_MOST_DECIMALS = 20
_MOST_STEPS = 1e14  # of the last digit, which a float still counts with room to round
_AS_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_ODD_ZERO = re.compile(rb"\n-?0[0-9]|\n-0[.,]?0*\n")
_PART = re.compile(r"([0-9]+)(?:([.,])([0-9]+))?")
_HEMISPHERES = str.maketrans("NSEWnsew", "SNWEsnwe")
_HEMISPHERE = re.compile(r"[NSEWnew]|^s|(?<![0-9])s$|^(?:[^m]*[0-9])s$")


@dataclass(frozen=True)
class _Form:
    """How one number is written."""

    sign: str
    digits: str
    group: str
    mark: str
    decimals: int


class Speller:
    """For one column. `units` are the metres in its old unit and in its new one, and
    `converts` says that the new numbers are of another kind.

    A cell gets as many decimals as the column has, so that none is rounded off for having ended
    in zeros. Zeros that it did not have are left out.
    """

    def __init__(self, units: tuple[float, float], converts: bool) -> None:
        self._units = units
        self._converts = converts
        self._decimals = 0
        self._group = ""
        self.step = math.inf  # the metres in the last digit that was written

    def spell(
        self, cells: Sequence[str], old: Floats, new: Floats, notation: Notation
    ) -> Sequence[str]:
        """The cells with their new values. One with none stays as it is."""
        first = len(cells[0].partition(notation.decimal)[2])
        is_plain = not self._group and _are_alike(cells, notation.decimal, first)
        if is_plain and self._decimals <= first <= _MOST_DECIMALS:
            self._decimals = first
            decimals = self._written(1)
            if np.abs(new).max() * 10.0**decimals < _MOST_STEPS:
                return with_decimals(new, decimals, notation.decimal)
        forms = [_form(cell, notation) if is_number(cell) else None for cell in cells]
        for cell, form in zip(cells, forms):
            own = form.decimals if form else len([("", "", ""), *_PART.findall(cell)][-1][2])
            self._decimals = max(self._decimals, min(own, _MOST_DECIMALS))
            self._group = self._group or (form.group if form else "")
        return [
            cell if after != after else self._cell(cell, form, before, after, notation)
            for cell, form, before, after in zip(cells, forms, old.tolist(), new.tolist())
        ]

    def _written(self, parts: int) -> int:
        """The decimals to write, where the old cells have this many sexagesimal parts."""
        before, after = self._units
        step = before / 60 ** (parts - 1) * 10.0**-self._decimals
        if not self._converts:
            self.step = min(self.step, step)
            return self._decimals
        self.step = _FINEST
        return min(math.ceil(math.log10(after / min(step, _FINEST)) - 0.05), _MOST_DECIMALS)

    def _cell(self, cell: str, form: _Form | None, old: float, new: float, way: Notation) -> str:
        parts = [] if form else _PART.findall(cell)
        decimals = self._written(len(parts) or 1)
        if old == new and not self._converts:
            return cell
        if parts and not self._converts:
            return _angle(cell, abs(new), (old < 0) != (new < 0), decimals, way.decimal)
        mark = next((mark for _, mark, _ in parts if mark), way.decimal)
        form = form or _Form("", "", "", mark, 0)
        whole, _, fraction = f"{abs(new):,.{decimals}f}".partition(".")
        if not self._converts:
            fraction = fraction.rstrip("0").ljust(form.decimals, "0")
        whole = whole.replace(",", form.group or self._group * (len(form.digits) < 4))
        whole = whole.zfill(len(form.digits) * form.digits.startswith("0"))
        if round(new, decimals) < 0:
            sign = form.sign.replace("+", "") or "-"
        else:
            sign = "+" * (form.sign == "+")
        return sign + whole + (form.mark + fraction) * bool(fraction)


def _are_alike(cells: Sequence[str], mark: str, decimals: int) -> bool:
    """Whether all are written as a format with these decimals would write them."""
    text = b"\n" + lined(cells)
    shapes = text.translate(_AS_ZEROS)
    ending = f"0{mark * bool(decimals)}{'0' * decimals}\n".encode()
    others = len(shapes.translate(None, b"0-\n"))
    same = shapes.count(ending) == len(cells) and others == len(cells) * bool(decimals)
    return same and not ((b"\n0" in text or b"\n-0" in text) and _ODD_ZERO.search(text))


def _form(cell: str, notation: Notation) -> _Form:
    mantissa, _, exponent = cell.lower().translate(FULL_WIDTH).partition("e")
    sign = "" if mantissa[0] in "0123456789.," else mantissa[0]
    # The mark is the last one, unless that is known or seen to set thousands apart.
    last = ["", *re.findall("[.,]", mantissa)][-1]
    groups = last != notation.decimal and (
        mantissa.count(last) > 1
        or (last == notation.thousands and bool(re.fullmatch(r"\D?[1-9]\d{0,2}.\d{3}", cell)))
    )
    mark = notation.decimal if groups or not last else last
    whole, _, fraction = mantissa[len(sign) :].partition(mark)
    group = re.sub("[0-9]", "", whole)[:1]
    decimals = min(max(len(fraction) - int(float(exponent[:6] or 0)), 0), _MOST_DECIMALS)
    return _Form(sign, whole.replace(group, ""), group, mark, decimals)


def _angle(cell: str, degrees: float, crosses: bool, decimals: int, usual_mark: str) -> str:
    """Degrees in the cell's own parts and signs. `crosses` is for a change of hemisphere."""
    count = len(_PART.findall(cell))
    rest, fraction = divmod(round(degrees * 60 ** (count - 1) * 10**decimals), 10**decimals)
    values = []
    for _ in range(count - 1):
        rest, part = divmod(rest, 60)
        values.append(part)
    values.append(rest)

    def respelled(found: re.Match[str]) -> str:
        is_first = len(values) == count
        width = len(found[1]) if found[1].startswith("0") or not is_first else 1
        text = str(values.pop()).zfill(width)
        digits = str(fraction).zfill(decimals).rstrip("0").ljust(len(found[3] or ""), "0")
        return text if values or not digits else f"{text}{found[2] or usual_mark}{digits}"

    text = _PART.sub(respelled, cell)
    if not crosses:
        return text
    letter = _HEMISPHERE.search(text)
    if letter:
        at = letter.end() - 1
        return text[:at] + text[at].translate(_HEMISPHERES) + text[at + 1 :]
    return f"-{text.lstrip('+')}" if text[0] in "+0123456789" else text[1:]
