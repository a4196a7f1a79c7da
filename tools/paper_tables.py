"""Write the page that compares the three methods with the paper. Usage: paper_tables.py FILE"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np

from datumfit.formats.pointfile.read import read_points
from datumfit.solver import Fit, Method, fit

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
NAMES = ("tx", "ty", "tz", "rx", "ry", "rz", "scale")

# Zeng (2015), the PA columns: translation, angles, scale and mean error. None is not determined.
TABLE_4 = {
    1: (30.000215, 30.000014, 9.999992, 70.998025, 77.999873, 73.001648, 1.000012, 0.000315),
    2: (29.997125, 29.999418, 10.000804, 70.994443, 77.996704, 73.000253, 1.000049, 0.000197),
    3: (29.999564, 30.000156, 9.999562, 70.999494, 77.999588, 73.000571, 1.000025, 0.000313),
    4: (29.999778, 30.000191, 9.999647, 71.000802, 78.000742, 72.999769, 1.000028, 0.000294),
    5: (30.000278, 30.000389, 10.000083, None, None, None, 1.000016, 0.000296),
    6: (30.000000, 30.000333, 10.000333, None, 77.998588, 72.998563, 1.000008, 0.000407),
}
TABLE_7 = (641.8805, 68.6551, 416.3982, -0.998496121, 0.893693325, 0.993086229, 1.000005583, 0.0773)
TABLE_9 = (641.8395, 68.4729, 416.2156, -0.997716185, 0.896085615, 0.985885069, 1.000005611, 0.1140)

INTRODUCTION = """# The paper's tables

`make tables` writes this page. It fits the control of H. Zeng (2015), Earth, Planets and Space
67:105, doi:10.1186/s40623-015-0263-6, by each [method](method.md), beside the paper's figures for
its own algorithm. Angles are in the coordinate frame convention. A dash is a parameter that the
data do not determine. On an exact plane, rounding decides whether the classic method reflects, so
its rows for sets 2 to 4 can differ between machines.
"""


def fit_example(name: str, method: Method, weighted: bool = False) -> Fit:
    """Fit one of the files in examples/."""
    source, target = read_points(EXAMPLES / name)
    weights = source.weights if weighted else None
    return fit(source.coordinates, target.coordinates, weights, method=method)


def figures(result: Fit, per_degree: float) -> list[float | None]:
    """A fit's figures in the order of the paper's tables."""
    transform = result.transform
    angles = np.degrees(transform.angles("coordinate-frame")) * per_degree
    values = zip(NAMES, [*transform.translation, *angles, transform.scale])
    return [*(v if name in result.determined else None for name, v in values), result.sigma0]


def page() -> str:
    """The page's text."""
    lines = [INTRODUCTION, "## Table 4: simulated control"]
    for number, published in TABLE_4.items():
        results = {method: fit_example(f"zeng-2015/set{number}.csv", method) for method in Method}
        lines += ["", f"### Set {number} ({results[Method.ORTHONORMAL].geometry})"]
        lines += _comparison(published, results, "°", (6,) * 8)
    lines += ["", "## Table 5: how many parameters are determined", ""]
    lines += [_row(["Set", "Geometry", *Method]), _row(["---"] * 5)]
    for number in TABLE_4:
        fits = [fit_example(f"zeng-2015/set{number}.csv", method) for method in Method]
        counts = ["reflection" if _reflects(f) else str(len(f.determined)) for f in fits]
        lines.append(_row([str(number), fits[0].geometry, *counts]))
    lines += [
        "",
        "The paper counts 7 in 3D and on a plane (1 to 7 for the classic method), and 4 to",
    ]
    lines += [
        "6 on a line. That holds for a line through the source's origin, as sets 5 and 6 are."
    ]
    for title, published, weighted in (
        ("Table 7: Stuttgart, unweighted", TABLE_7, False),
        ("Table 9: Stuttgart, weighted", TABLE_9, True),
    ):
        results = {method: fit_example("stuttgart.csv", method, weighted) for method in Method}
        lines += [
            "",
            f"## {title}",
            *_comparison(published, results, "″", (4, 4, 4, 6, 6, 6, 9, 4)),
        ]
    return "\n".join(lines) + "\n"


def _comparison(
    published: tuple[float | None, ...],
    results: dict[Method, Fit],
    unit: str,
    digits: tuple[int, ...],
) -> list[str]:
    header = [*(f"{n} (m)" for n in NAMES[:3]), *(f"{n} ({unit})" for n in NAMES[3:6])]
    rows = {"paper": list(published)}
    for method, result in results.items():
        label = f"{method} (reflection)" if _reflects(result) else method.value
        rows[label] = figures(result, 1 if unit == "°" else 3600)
    lines = ["", _row(["", *header, "scale", "sigma0 (m)"]), _row(["---", *["--:"] * 8])]
    for label, values in rows.items():
        cells = ["–" if value is None else f"{value:.{n}f}" for value, n in zip(values, digits)]
        lines.append(_row([label, *cells]))
    return lines


def _reflects(result: Fit) -> bool:
    return any(warning.code == "reflection" for warning in result.warnings)


def _row(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(page(), encoding="utf-8")
