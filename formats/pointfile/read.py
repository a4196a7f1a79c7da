"""Reading point files. docs/point-files.md describes what is read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...core.control.handedness import weigh_order
from ...core.control.pointset import Order, PointSet
from ...core.control.stated import stated_system
from ...core.crs.area import is_swapped_in, is_within
from ...solver import DatumFitError, FitWarning
from ...solver.messages import joined, say, sentences
from ..numbers import Notation
from .clouds import without_counts
from .codepage import find_code_page, proves_code_page
from .columns import COORDINATES, SIDE_PREFIXES, swapped
from .finding import SAMPLE, find_layout
from .instruments.detect import read_instrument
from .instruments.points import in_its_area
from .layout import BOTH, CoordinateSet, Layout
from .sides import Sides
from .text import code_page_doubts, read_decoded

_STATED = (Order.STATED, Order.STATED)


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file. Whatever is empty is found from the file.

    `coordinates` names one of its sets, or a column of it. `crs` is that of each side. With
    `both_sides`, two sets are taken if there are two. With `keep_order`, no fit swaps the axes.
    """

    columns: tuple[str, ...] = ()
    encoding: str = ""
    notation: Notation | None = None
    sheet: str = ""
    coordinates: str = ""
    crs: tuple[str, ...] = ()
    both_sides: bool = False
    keep_order: bool = False


@dataclass(frozen=True)
class PointText:
    """A point file before its cells are read.

    `code_page` is the one that was assumed, if any, and `notes` say what else was so far.
    """

    path: str
    lines: Sequence[str]
    layout: Layout
    code_page: str = ""
    notes: tuple[str, ...] = ()


_AUTOMATIC = ReadOptions()


def open_text(path: str | Path, options: ReadOptions = _AUTOMATIC) -> PointText:
    """A text file's lines and layout."""
    lines, page = read_decoded(path, options.encoding, find_code_page)
    lines = without_counts(str(path), lines)
    layout = find_layout(str(path), lines)
    return PointText(str(path), lines, layout, "" if proves_code_page(layout.header) else page)


def read_points(path: str | Path, options: ReadOptions = _AUTOMATIC) -> tuple[PointSet, ...]:
    """The points of a file: one set, or the source and the target where it holds both."""
    return instrument_points(path, options) or points_of(open_text(path, options), options)


def instrument_points(path: str | Path, options: ReadOptions) -> tuple[PointSet, ...]:
    """The sides of an instrument's own file; none for a table."""
    sides = read_instrument(path, options.encoding) or []
    if sides and options.coordinates not in ("", BOTH):
        kinds = {"degrees" if side.in_degrees else "grid": side for side in sides}
        if options.coordinates not in kinds:
            raise _no_such_set(str(path), options.coordinates, list(kinds))
        sides = [kinds[options.coordinates]]
    return with_options(sides, options)


def with_options(sides: Sequence[PointSet], options: ReadOptions) -> tuple[PointSet, ...]:
    """An instrument's sides in the user's CRSs, which may settle an assumed axis order."""
    told = _as_told(sides, options)
    return tuple(side if side.order is Order.STATED else in_its_area(side) for side in told)


def points_of(text: PointText, options: ReadOptions) -> tuple[PointSet, ...]:
    """Read the cells, with the user's columns and notation where there are any."""
    layout, name = chosen_layout(text, options), Path(text.path).name
    sides = Sides(text.path, text.lines, layout, options.notation)
    notes = [*(say("In {0}, {1}.", name, clause) for clause in text.notes), *sides.notes]
    warnings = [FitWarning("reading", note) for note in notes]
    if text.code_page:
        warnings += code_page_doubts(name, text.code_page, sides.points[0].ids)
    warnings += guess_warnings(layout)
    return _as_told([replace(p, warnings=(*warnings, *p.warnings)) for p in sides.points], options)


def guess_warnings(layout: Layout) -> list[FitWarning]:
    """The warning for columns that were assumed, with the way to settle them."""
    others = [each.name for each in layout.sets[1:]] if layout.columns == _likeliest(layout) else []
    remedy = say("If that is wrong, set the columns.")
    if others:
        remedy = say(
            "If that is wrong, set the coordinates to {0}, or the columns.",
            joined(say(" or "), others),
        )
    said = sentences(layout.guess, layout.hint)
    return [FitWarning("assumed-columns", sentences(said, remedy))] if said else []


def chosen_layout(text: PointText, options: ReadOptions) -> Layout:
    """The layout with the columns that the user gave or chose, or that the evidence bears out."""
    layout = text.layout
    if options.columns:
        return replace(layout, columns=options.columns, guess="", hint="", orders=_STATED)
    if options.coordinates:
        return _with_set(layout, _find_set(text, options.coordinates))
    both = next((each for each in layout.sets[1:] if each.name == BOTH), None)
    if both and options.both_sides:
        names = [
            joined(", ", (n for n, role in zip(layout.header, both.columns) if role in roles))
            for roles in (COORDINATES[3:6], COORDINATES[6:])
        ]
        guess = say(
            "In {0}, it was assumed that the source is {1}, and the target {2}.",
            Path(text.path).name,
            *names,
        )
        layout = replace(_with_set(layout, both), guess=guess)
    has_evidence = "sx" in layout.columns or layout.crs or any(options.crs)
    if options.keep_order or not has_evidence or (layout.orders == _STATED and not layout.hint):
        return layout

    def sample(layout: Layout) -> tuple[PointSet, ...]:
        start = text.lines[: layout.start + SAMPLE]
        return _as_told(Sides(text.path, start, layout, options.notation).points, options)

    try:
        layout = _by_crs(layout, sample(layout))
        return _by_fit(layout, *sample(layout)) if "sx" in layout.columns else layout
    except DatumFitError:
        return layout  # reading the whole file will say what is wrong


def _by_crs(layout: Layout, sides: Sequence[PointSet]) -> Layout:
    """A side that lies in its CRS's area of use in only one order has that order.

    The size of the numbers says nothing against an order in which it lies there.
    """
    prefixes, orders, settled = SIDE_PREFIXES if sides[1:] else ("",), [], []
    for prefix, side in zip(prefixes, sides):
        system = stated_system(side)[0]
        swap = is_swapped_in(system, side.coordinates)
        if swap and side.order is Order.STATED:
            swap = None
        elif swap:
            said = say(
                "Read so, the points lie far outside the area of {0}, and the other way round "
                "inside it, so X and Y were swapped.",
                system.name,
            )
            layout = _swapped(layout, prefix, said)
        orders.append(side.order if swap is None else Order.STATED)
        settled.append(swap is not None or is_within(system, side.coordinates))
    hint = "" if all(settled) else layout.hint
    return replace(layout, orders=(orders[0], orders[-1]), hint=hint)


def _by_fit(layout: Layout, source: PointSet, target: PointSet) -> Layout:
    verdict = weigh_order(source, target)
    if verdict is None:
        return layout
    is_sure = Order.STATED in layout.orders
    if verdict.swap:
        layout = _swapped(layout, SIDE_PREFIXES[verdict.side], verdict.said)
    else:
        layout = replace(layout, guess=sentences(layout.guess, verdict.said))
    return replace(layout, orders=_STATED, hint="" if verdict.swap or is_sure else layout.hint)


def _swapped(layout: Layout, prefix: str, said: str) -> Layout:
    columns = swapped(layout.columns, prefix)
    guess = sentences(layout.guess, said, say("The columns are {0}.", joined(", ", columns)))
    return replace(layout, columns=columns, guess=guess)


def _likeliest(layout: Layout) -> tuple[str, ...]:
    return layout.sets[0].columns if layout.sets else ()


def _with_set(layout: Layout, chosen: CoordinateSet) -> Layout:
    """What was assumed about the axes holds for the chosen set too, and is still said."""
    both = "sx" in chosen.columns and "sx" not in layout.columns
    return replace(
        layout,
        columns=chosen.columns,
        guess=""
        if layout.orders == _STATED
        else sentences(layout.guess, say("Then {0} was chosen.", chosen.name)),
        # A rover's degrees are on the datum of its grid.
        source_crs=layout.source_crs or layout.crs * (both and chosen.starts_in_degrees),
    )


def _find_set(text: PointText, wanted: str) -> CoordinateSet:
    sets, key = text.layout.sets, wanted.strip()
    for fold in (str, str.casefold):  # h and H are two heights
        named = [each for each in sets if fold(key) == fold(each.name)]
        holding = [each for each in sets if fold(key) in map(fold, each.names)]
        if named or holding:
            return (named or holding)[0]
    raise _no_such_set(text.path, wanted, [each.name for each in sets])


def _no_such_set(path: str, wanted: str, names: Sequence[str]) -> DatumFitError:
    remedy = (
        say("Choose one of: {0}.", joined(", ", names))
        if names
        else say("It has no header: set the columns.")
    )
    return DatumFitError(
        sentences(say("{0} has no coordinates called {1!r}.", path, wanted), remedy)
    )


def _as_told(sides: Sequence[PointSet], options: ReadOptions) -> tuple[PointSet, ...]:
    given = [*options.crs, "", ""]
    return tuple(
        replace(
            side,
            crs=crs or side.crs,
            order=Order.STATED if options.keep_order else side.order,
            warnings=tuple(w for w in side.warnings if not (crs and w.code == "assumed-crs")),
        )
        for side, crs in zip(sides, given)
    )
