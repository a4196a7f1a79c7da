"""Plans of the control with arrows, as SVG that Qt can draw too."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from html import escape

import numpy as np

from ...core.fitting.level import level_axes, levelled
from ...core.fitting.solution import Solution
from ...i18n import tr
from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.messages import put
from .ground import AREA, HOLDING, MARK, Ground, subdivided
from .terms import Terms

_WIDTH, _HEIGHT, _LEGEND, _MARGIN, _LONGEST = 700, 500, 44, 70, 56  # pixels
_MOST_POINTS, _MOST_LABELS, _FEW = 1000, 40, 100
_FINEST = 1e-4  # metres that are drawn at full length
_BLUE, _RED, _AMBER = "#1a5490", "#cc0000", "#e08a00"
_MAGENTA, _TEAL, _TINT = "#c2188b", "#12a0a8", "#e6f5f6"
_KEY = 24  # pixels of the legend's second line


@dataclass(frozen=True)
class _Label:
    x: float
    y: float
    text: str
    to_left: bool

    def covers(self, other: _Label) -> bool:
        halves = [3.5 * len(each.text) for each in (self, other)]  # pixels
        here, there = (e.x + (-h if e.to_left else h) for e, h in zip((self, other), halves))
        return abs(self.y - other.y) < 12 and abs(here - there) < sum(halves)


def plan_view(solution: Solution) -> tuple[Floats, Floats]:
    """The pairs' places in plan, (n, 2), and the residuals that count, (n, 3), in metres.

    Both are along east, north and up in a geocentric frame, and otherwise along its own axes.
    """
    return in_plan(solution, solution.target), np.nan_to_num(levelled(solution, solution.residuals))


def in_plan(solution: Solution, points: Floats) -> Floats:
    """Where points of the target's frame lie in `plan_view`."""
    centre, axes = solution.target.mean(axis=0), level_axes(solution)
    if axes is not None and axes.ndim == 3:
        axes = axes[np.sum((solution.target - centre) ** 2, axis=1).argmin()]
    return (points - centre)[:, :2] if axes is None else (points - centre) @ axes[:2].T


def plan_svg(
    solution: Solution, terms: Terms, vectors: Floats, ground: Ground | None = None
) -> str:
    """With a vector of the target's frame at each pair. Of many, the worst and some are drawn."""
    north = _north_up(solution)
    to_page = (np.eye(2) if north is None else north).T * (1, -1)
    plan, shown = plan_view(solution)[0] @ to_page, np.nan_to_num(levelled(solution, vectors))
    ground = ground or Ground(*np.empty((3, 0, 3)))
    ground = ground.through(lambda points: in_plan(solution, points) @ to_page)
    framed = ground.framing(plan)
    low, span, size = framed.min(axis=0), np.ptp(framed, axis=0), np.array([_WIDTH, _HEIGHT])
    is_few = len(plan) <= _FEW
    zoom = float(np.min((size - _MARGIN * (2 if is_few else 1)) / np.maximum(span, 1e-3)))
    places = (plan - low - span / 2) * zoom + size / 2
    ground = ground.through(lambda own: (own - low - span / 2) * zoom + size / 2)
    key = list(_key(ground))
    order = np.argsort(-np.sum(shown**2, axis=1), kind="stable")
    rows = np.concatenate([order[:_FEW], np.sort(order[_FEW:])[:: len(order) // _MOST_POINTS + 1]])
    longest = max(float(np.hypot(*shown[:, :2].T).max()), np.abs(shown[:, 2]).max(), _FINEST)
    enlarged = _LONGEST / longest * (1 if is_few else 0.55)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" viewBox="0 0 {_WIDTH} '
        f'{_HEIGHT + _LEGEND + _KEY * bool(key)}" font-family="sans-serif" font-size="11" '
        'role="img">',
        *_ground(ground, size),
        f'<rect x="1" y="1" width="{_WIDTH - 2}" height="{_HEIGHT}" fill="none" stroke="#bbb"/>',
    ]
    labels: list[_Label] = []
    for rank, row in enumerate(rows.tolist()):
        (x, y), (dx, dy) = places[row], shown[row, :2] @ to_page * enlarged
        rise, name = shown[row, 2] * enlarged, solution.control.ids[row]
        if abs(rise) > 1:
            parts.append(_bar(x, y, rise, 5 if is_few else 1.5))
        parts.append(_mark(solution, row, x, y, 3.5 if is_few else 1.3))
        if abs(dx) + abs(dy) > 1:
            parts.append(_arrow(x, y, dx, dy, 1.3 if is_few else 0.6))
        # Beside the point, clear of its bar and away from its arrow.
        label = _Label(x + (-7 if dx > 0 else 7), y + 4, name, to_left=dx > 0)
        if rank < _MOST_LABELS // (1 if is_few else 4) and not any(map(label.covers, labels)):
            labels.append(label)
    parts += [_text(n.x, n.y, n.text, "end" if n.to_left else "start") for n in labels]
    parts += [_arrow(_WIDTH - 26, 62, 0, -36, 2, "north")]
    parts += [_text(_WIDTH - 26, 20, "Y" if north is None else "N", "middle")]
    has_heights = solution.fit.control.vertical is not None
    return "\n".join([*parts, *_legend(terms, zoom, enlarged, has_heights), *key, "</svg>"])


def _north_up(solution: Solution) -> Floats | None:
    """What turns the target's plan so that its north is up; None where north is unknown."""
    side = solution.recipe.target
    if level_axes(solution) is not None:
        return np.eye(2)
    if side.kind.on_earth:
        with suppress(DatumFitError), np.errstate(invalid="ignore"):
            # A grid's axes may run south or west.
            steps = solution.target[0] + np.eye(3)[:, :2] @ np.eye(3)[:2]
            places = side.geodetic(side.chain.undo(steps))[:, :2]
            moves = ((places[:2] - places[2]) * (np.cos(places[2, 1]), 1)).T
            turn = np.round(moves / np.linalg.norm(moves, axis=0) / math.sqrt(2))
            return turn if np.allclose(turn @ turn.T, np.eye(2)) else None
    return None


def _legend(terms: Terms, zoom: float, enlarged: float, has_heights: bool) -> Iterator[str]:
    y = _HEIGHT + 26
    bar, arrow = (_round(most / each, terms) for most, each in ((160, zoom), (_LONGEST, enlarged)))
    yield (
        f'<path class="scale" d="M2 {y - 6}v6h{bar * zoom:.1f}v-6" fill="none" stroke="#000" '
        'stroke-width="1.5"/>'
    )
    yield _text(bar * zoom + 10, y + 2, _distance(bar, terms))
    yield _arrow(260, y - 2, arrow * enlarged, 0, 1.3)
    yield _text(268 + arrow * enlarged, y + 2, tr("{0} in plan", terms.given(arrow)))
    if has_heights:
        yield f'<path d="M450 {y - 2}h{arrow * enlarged:.1f}" stroke="{_AMBER}" stroke-width="5"/>'
        said = tr("{0} in height, up or down", terms.given(arrow))
        yield _text(458 + arrow * enlarged, y + 2, said)


def _ground(ground: Ground, size: Floats) -> Iterator[str]:
    """`ground` is in pixels. Qt's SVG cannot clip, so what runs past `size` is cut here."""
    if len(ground.holding):
        ring = subdivided(ground.holding[:-1])
        cut = np.clip(ring, 1, size - (1, -1))
        yield f'<path d="{_path(cut)}" fill="{_TINT}"/>'
        rows = np.flatnonzero((cut == ring).all(axis=1))
        runs = np.split(ring[rows], np.flatnonzero(np.diff(rows) > 1) + 1)
        line = "".join(map(_path, runs))
        yield f'<path class="holding" d="{line}" fill="none" stroke="{_TEAL}" stroke-width="1.3"/>'
    if len(ground.area):
        yield (
            f'<path class="area" d="{_path(ground.area)}" fill="none" stroke="{_MAGENTA}" '
            'stroke-width="1.5" stroke-dasharray="6 3"/>'
        )
    for (x, y), numbers in ground.numbered(16):
        width = 11 + 5 * len(numbers)
        yield (
            f'<rect class="mark" x="{x - width / 2:.1f}" y="{y - 8:.1f}" width="{width}" '
            f'height="16" rx="3" fill="{_MAGENTA}"/>'
            f'<g fill="#fff">{_text(x, y + 4, numbers, "middle")}</g>'
        )


def _key(ground: Ground) -> Iterator[str]:
    names = [name for name, part in zip((AREA, HOLDING, MARK), vars(ground).values()) if len(part)]
    box = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) * (10, 6)
    for x, name in zip((14, 270, 500), names):
        middle = np.array([[x, _HEIGHT + _LEGEND + 8]])
        samples = {AREA: middle + box, HOLDING: middle + box, MARK: middle}
        sample = Ground(*(s if n == name else s[:0] for n, s in samples.items()))
        yield from _ground(sample, np.full(2, np.inf))
        yield _text(x + 16, middle[0, 1] + 4, tr(name))


def _path(places: Floats) -> str:
    return "M" * bool(len(places)) + "L".join(f"{x:.1f} {y:.1f}" for x, y in places.tolist())


def _round(metres: float, terms: Terms) -> float:
    """The longest length within this one that is 1, 2 or 5 times a power of ten in the unit."""
    power = 10.0 ** math.floor(math.log10(metres / terms.unit) + 1e-6) * terms.unit
    return next((step * power for step in (5, 2) if step * power <= metres * 1.000001), power)


def _distance(metres: float, terms: Terms) -> str:
    is_far = terms.unit == 1 and metres >= 1000
    return tr(put("{0:g} km", metres / 1000) if is_far else terms.given(metres))


def _mark(solution: Solution, row: int, x: float, y: float, radius: float) -> str:
    if solution.fit.outliers[row]:
        cross = f"M{x - 5:.1f} {y - 5:.1f}l10 10m0 -10l-10 10"
        return f'<path d="{cross}" stroke="{_RED}" stroke-width="2.5"/>'
    fill = _BLUE if solution.fit.used[row] else "#fff"
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}" fill="{fill}" stroke="{_BLUE}"/>'


def _bar(x: float, y: float, rise: float, width: float) -> str:
    return f'<path d="M{x:.1f} {y:.1f}v{-rise:.1f}" stroke="{_AMBER}" stroke-width="{width}"/>'


def _arrow(x: float, y: float, dx: float, dy: float, width: float, kind: str = "arrow") -> str:
    along = complex(dx, dy)
    barb = along * min(0.5, (3 + 3 * width) / abs(along))
    left, right = -barb * (1 + 0.4j), -barb * (1 - 0.4j)
    head = f"m{left.real:.1f} {left.imag:.1f}l{-left.real:.1f} {-left.imag:.1f}"
    line = f"M{x:.1f} {y:.1f}l{dx:.1f} {dy:.1f} {head}l{right.real:.1f} {right.imag:.1f}"
    return f'<path class="{kind}" d="{line}" fill="none" stroke="#000" stroke-width="{width}"/>'


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    # XML, unlike HTML, refuses a whole picture for one control character.
    shown = escape("".join(filter(str.isprintable, text[:60])))
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{shown}</text>'
