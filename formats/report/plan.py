"""A plan of the control with its horizontal residuals, as SVG."""

from __future__ import annotations

from html import escape

import numpy as np

from ...core.fitting.residuals import counted_axes
from ...core.fitting.solution import Solution
from ...solver.arrays import Floats

_WIDTH, _HEIGHT, _MARGIN, _LONGEST = 700, 440, 80, 60  # pixels
_MOST_POINTS, _MOST_LABELS = 1000, 60


def plan_view(solution: Solution) -> tuple[Floats, Floats]:
    """The pairs' places in plan, (n, 2), and the residuals that count, (n, 3), in metres.

    Both are along east, north and up in a geocentric frame, and otherwise along its own axes.
    """
    offsets = solution.target - solution.target.mean(axis=0)
    residuals = np.nan_to_num(solution.residuals)
    if solution.axes is not None:
        offsets = offsets @ solution.axes[np.sum(offsets**2, axis=1).argmin()].T
        residuals = np.einsum("nij,nj->ni", solution.axes, residuals)
    return offsets[:, :2], residuals * counted_axes(solution)


def plan_svg(solution: Solution) -> str:
    """North, or the target's Y, is up. Of many points, the worst are drawn."""
    plan, arrows = (values[:, :2] * (1, -1) for values in plan_view(solution))
    low, span = plan.min(axis=0), np.ptp(plan, axis=0)
    size = np.array([_WIDTH, _HEIGHT])
    places = (plan - low - span / 2) * np.min(
        (size - 2 * _MARGIN) / np.maximum(span, 1e-9)
    ) + size / 2
    lengths = np.hypot(*arrows.T)
    longest = max(float(lengths.max()), 1e-4)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" viewBox="0 0 {_WIDTH} '
        f'{_HEIGHT + 24}" font-size="11" role="img">',
        '<marker id="tip" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="5" '
        'markerHeight="5" orient="auto"><path d="M0 0 8 4 0 8z"/></marker>',
        f'<rect width="{_WIDTH}" height="{_HEIGHT}" fill="none" stroke="#bbb"/>',
    ]
    for rank, row in enumerate(np.argsort(-lengths)[:_MOST_POINTS].tolist()):
        (x, y), (dx, dy) = places[row], arrows[row] * _LONGEST / longest
        if solution.fit.outliers[row]:
            parts.append(
                f'<path d="M{x - 5:.1f} {y - 5:.1f}l10 10m0 -10l-10 10" stroke="#c00" '
                'stroke-width="2.5"/>'
            )
        else:
            fill = "#1a5490" if solution.fit.used[row] else "#fff"
            parts.append(
                f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3.5" fill="{fill}" stroke="#1a5490"/>'
            )
        if abs(dx) + abs(dy) > 1:
            parts.append(_arrow(x, y, dx, dy))
        if rank < _MOST_LABELS:  # on the side away from the arrow
            name = escape(solution.control.ids[row])
            parts.append(
                f'<text x="{x:.1f}" y="{y + (-9 if dy > 0 else 17):.1f}" '
                f'text-anchor="middle">{name}</text>'
            )
    legend = (
        f"{longest:.4f} m. Dots took part, rings did not, and crosses are outliers. The "
        f"points span {span[0]:,.0f} by {span[1]:,.0f} m."
    )
    parts += [
        _arrow(0, _HEIGHT + 14, _LONGEST, 0),
        f'<text x="{_LONGEST + 6}" y="{_HEIGHT + 18}">{legend}</text></svg>',
    ]
    return "\n".join(parts)


def _arrow(x: float, y: float, dx: float, dy: float) -> str:
    line = f"M{x:.1f} {y:.1f}l{dx:.1f} {dy:.1f}"
    return (
        f'<path class="arrow" d="{line}" stroke="#000" stroke-width="1.3" marker-end="url(#tip)"/>'
    )
