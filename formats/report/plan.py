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
from .terms import Terms

_WIDTH, _HEIGHT, _LEGEND, _MARGIN, _LONGEST = 700, 500, 44, 70, 56  # pixels
_MOST_POINTS, _MOST_LABELS, _FEW = 1000, 40, 100
_FINEST = 1e-4  # metres that are drawn at full length
_BLUE, _RED, _AMBER = "#1a5490", "#cc0000", "#e08a00"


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
    offsets, axes = solution.target - solution.target.mean(axis=0), level_axes(solution)
    if axes is not None:
        middle = axes if axes.ndim == 2 else axes[np.sum(offsets**2, axis=1).argmin()]
        offsets = offsets @ middle.T
    return offsets[:, :2], np.nan_to_num(levelled(solution, solution.residuals))


def plan_svg(solution: Solution, terms: Terms, vectors: Floats) -> str:
    """With a vector of the target's frame at each pair. Of many, the worst and some are drawn."""
    north = _north_up(solution)
    to_page = (np.eye(2) if north is None else north).T * (1, -1)
    plan, shown = plan_view(solution)[0] @ to_page, np.nan_to_num(levelled(solution, vectors))
    low, span, size = plan.min(axis=0), np.ptp(plan, axis=0), np.array([_WIDTH, _HEIGHT])
    is_few = len(plan) <= _FEW
    zoom = float(np.min((size - _MARGIN * (2 if is_few else 1)) / np.maximum(span, 1e-3)))
    places = (plan - low - span / 2) * zoom + size / 2
    order = np.argsort(-np.sum(shown**2, axis=1), kind="stable")
    rows = np.concatenate([order[:_FEW], np.sort(order[_FEW:])[:: len(order) // _MOST_POINTS + 1]])
    longest = max(float(np.hypot(*shown[:, :2].T).max()), np.abs(shown[:, 2]).max(), _FINEST)
    enlarged = _LONGEST / longest * (1 if is_few else 0.55)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" viewBox="0 0 {_WIDTH} '
        f'{_HEIGHT + _LEGEND}" font-family="sans-serif" font-size="11" role="img">',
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
    return "\n".join([*parts, *_legend(terms, zoom, enlarged, has_heights), "</svg>"])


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
