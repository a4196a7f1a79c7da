"""The sets of coordinates that a header names, and which of them is the likeliest."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.control.handedness import are_similar
from ...core.crs.lengths import DEGREE
from .cells import POINT, column_of, numbers_in
from .columns import ANGLES, COORDINATES, IGNORED, SIGMAS, Header, read_header, swapped
from .order import is_geocentric
from .words import meaning, words_of

Rows = Sequence[Sequence[str]]

_KINDS = ("wkt", "grid", "degrees", "geocentric")
_ALIKE = 5  # the ratio of extents that leaves room for feet against metres


@dataclass(frozen=True)
class Place:
    """The columns of one position: X, Y and any Z; or the WKT and any Z."""

    kind: str
    plan: tuple[int, ...]
    z: int | None = None
    side: str = ""
    name: str = ""

    @property
    def columns(self) -> tuple[int, ...]:
        """All of them."""
        return self.plan if self.z is None else (*self.plan, self.z)

    def roles(self, prefix: str) -> dict[int, str]:
        """The role of each column."""
        axes = ("wkt", "z") if self.kind == "wkt" else [prefix + axis for axis in "xyz"]
        return dict(zip(self.columns, axes))


def read_headers(cells: Sequence[str]) -> list[Header]:
    """What each name says, in the light of the others."""
    words = [set(words_of(cell[:100])) for cell in cells]
    beside = [
        {word for some in words if axis in some for word in some if meaning(word) == "east"}
        for axis in "xy"
    ]
    labels = frozenset(beside[0] & beside[1])  # X_est and Y_est are estimates, and not both east
    headers = [read_header(cell, labels) for cell in cells]
    bare = [re.sub(r"\s*[(\[]\w+[)\]]", "", cell).strip() for cell in cells]
    lower = [name.lower() for name in bare]
    if "r" in lower and "h" in lower and not any(header.role == "y" for header in headers):
        at = lower.index("h")  # Rechtswert and Hochwert
        headers[at] = replace(headers[at], role="y", basis="north")
    elif "h" in bare and "H" in bare:
        for name, kind in (("h", "ellipsoidal"), ("H", "orthometric")):
            at = bare.index(name)
            headers[at] = replace(headers[at], meanings=headers[at].meanings | {kind})
    if "u" in lower and not any(header.basis == "north" for header in headers):
        headers[lower.index("u")] = Header()  # up only in E, N, U; beside X and Y, a pixel's
    return _with_sigmas(headers)


def _with_sigmas(headers: list[Header]) -> list[Header]:
    """Standard deviations that only the other columns show to be so, or to be of which axis."""
    sides = {header.side for header in headers if header.role == "x"}
    x_is_north = any(header.role == "y" and "x" in header.meanings for header in headers)
    for at, header in enumerate(headers):
        if sides == {"", "s"} and header.side == "s" and "source" not in header.meanings:
            header = headers[at] = Header(f"sigma_{header.role}", 1, header.unit)  # sX
        if x_is_north and header.meanings.isdisjoint(("east", "north")) and header.role in SIGMAS:
            headers[at] = replace(header, role=swapped([header.role], "")[0])
    roles = {header.role for header in headers}
    if {"sigma_x", "sigma_y"} <= roles and roles.isdisjoint(("sigma_z", "sigma_v")):
        for at, header in enumerate(headers):  # beside east and north, H is the height
            if header.role == "sigma_h" and "horizontal" not in header.meanings:
                headers[at] = replace(header, role="sigma_z")
    return headers


def find_places(headers: Sequence[Header], rows: Rows) -> list[Place]:
    """The positions that the columns hold, the likeliest first, each under a name of its own."""
    plain, foreign = (
        [_place(plan, headers, rows) for plan in _plans(headers, each)] for each in (False, True)
    )
    places = plain or foreign
    places = [place for place in places if _is_given(place, rows)] or places[:1]
    # Under a name that says nothing, a position is known from residuals or rates by its extent.
    places += [
        place
        for place in foreign * bool(plain)
        if "other" not in headers[place.plan[0]].meanings
        and are_of_one_site(place, places[0], rows)
    ]
    places.sort(key=lambda place: _likelihood(place, headers))
    taken = {place.z for place in places}
    others = [
        replace(place, z=at, name=f"{place.kind}-{_height_kind(headers[at]) or 'height'}")
        for place in places[:1]
        for at in _heights(place.plan, headers, rows)
        if at not in taken and not place.side and is_filled(rows, at)
    ]
    named, counts = [], Counter[str]()
    for place in (*_geometry(headers, rows, places), *places, *others):
        name = place.name or place.kind
        counts[name] += 1
        named.append(replace(place, name=name + f"-{counts[name]}" * (counts[name] > 1)))
    return named


def are_of_one_site(one: Place, other: Place, rows: Rows) -> bool:
    """Whether two positions cover about as much ground, or have one shape at any scale."""
    columns = [numbers_in(rows, at) for at in (*one.plan, *other.plan)]
    if len(columns[0]) < 2 or len(set(map(len, columns))) > 1:
        return False
    plans = np.array(columns[:2]).T, np.array(columns[2:]).T
    least, most = sorted(
        np.hypot(*np.ptp(plan, axis=0)) * (DEGREE if place.kind == "degrees" else 1)
        for plan, place in zip(plans, (one, other))
    )
    return bool(least > 0 and (most < _ALIKE * least or are_similar(*plans)))


def roles_for(places: Sequence[Place], headers: Sequence[Header], rows: Rows) -> tuple[str, ...]:
    """Each column's role, where these are the one side or the two."""
    roles = [IGNORED] * len(headers)
    for at, header in sorted(enumerate(headers), key=lambda found: found[1].rank):
        role = header.role
        if role.startswith("sigma") and header.rank and not is_filled(rows, at):
            continue
        if (
            role == "sigma"
            and header.rank
            and not header.unit
            and max([0, *numbers_in(rows, at)]) > 1
        ):
            continue  # some receivers give an RMS in millicycles
        if len(places) == 2 and re.fullmatch("sigma_[hvxyz]|co(v|rr)_..", role):
            # They are the receiver's, where one side has degrees.
            role = role.replace("_", "_s" if places[0].kind == "degrees" else "_t")
        # Two columns that bear a role's own name both keep it, and are refused.
        is_free = role not in roles or not (header.rank or role in ("id", "description"))
        if is_free and role not in ("", "crs", "wkt", *COORDINATES):
            roles[at] = role
    for place, prefix in zip(places, "st" if len(places) == 2 else [""]):
        for at, role in place.roles(prefix).items():
            roles[at] = role
    return tuple(roles)


def is_filled(rows: Rows, at: int) -> bool:
    """Whether a column holds more than blanks and zeros."""
    return any(re.search("[1-9]", cell) for cell in column_of(rows, at))


def _is_given(place: Place, rows: Rows) -> bool:
    """A rover fills the columns that it has no values for with zeros. A site can lie on an axis."""
    written = all(column_of(rows, at) for at in place.plan)
    return written and (bool(place.side) or any(is_filled(rows, at) for at in place.plan))


def _plans(headers: Sequence[Header], foreign: bool) -> list[tuple[int, int]]:
    """X and Y go together if they are named alike; what is left, if both are lengths or angles."""
    free = [at for at, h in enumerate(headers) if h.role in ("x", "y") and h.foreign == foreign]
    plans = []
    for strict in (True,) if foreign else (True, False):
        for x in [at for at in free if headers[at].role == "x"]:
            key = _family(headers[x], strict)
            ys = [y for y in free if headers[y].role == "y" and _family(headers[y], strict) == key]
            if ys:
                plans.append((x, min(ys, key=lambda y: (abs(y - x) > 1, y))))
                free = [at for at in free if at not in plans[-1]]
    return sorted(plans, key=min)


def _family(header: Header, strict: bool) -> tuple[object, ...]:
    loosely = header.unit in ANGLES or header.basis.startswith(("lon", "lat")), header.side
    letter = header.basis in ("x", "y"), header.basis.endswith("_letter")
    return (*loosely, *letter, header.label) if strict else loosely


def _place(plan: tuple[int, int], headers: Sequence[Header], rows: Rows) -> Place:
    first, z = headers[plan[0]], next(iter(_heights(plan, headers, rows)), None)
    kind = "degrees" if _family(first, False)[0] else "grid"
    if z is not None and is_geocentric([numbers_in(rows, at) for at in (*plan, z)]):
        kind = "geocentric"
    return Place(kind, plan, z, first.side)


def _heights(plan: Sequence[int], headers: Sequence[Header], rows: Rows) -> list[int]:
    """The columns that could be the Z of this position, the likeliest first."""
    first = headers[plan[0]]
    suits = "ellipsoidal" if _family(first, False)[0] else "orthometric"
    both_sides = {"s", "t"} <= {header.side for header in headers if header.role == "x"}

    def order(at: int) -> tuple[object, ...]:
        header, kind = headers[at], _height_kind(headers[at])
        alike = header.label == first.label
        is_letter = header.basis == "z" and not kind and alike
        return (
            header.side != first.side,
            not is_filled(rows, at),
            not (alike and first.label),
            header.foreign,
            not (is_letter and first.basis == "x"),
            (kind != suits) + (kind not in (suits, "")),
            not alike,
            (at - max(plan)) % len(headers),
        )

    def belongs(at: int, header: Header) -> bool:
        before = (headers[i] for i in range(max(at - 2, 0), at) if i not in plan)
        kin = (other.basis for other in before if other.side == header.side)
        if header.basis == "z" and "x" in kin and at != min(plan) - 1:
            return False  # it ends another X, Y, Z
        follows = at == max(plan) + 1 and "other" not in header.meanings
        is_own = not header.foreign or follows or header.label == first.label != frozenset()
        return is_own and (header.side == first.side or not (header.side or both_sides))

    found = (at for at, header in enumerate(headers) if header.role == "z" and belongs(at, header))
    return sorted(found, key=order)


def _height_kind(header: Header) -> str:
    if "ellipsoidal" in header.meanings:
        return "ellipsoidal"
    return "orthometric" if header.meanings & {"orthometric", "elevation"} else ""


def _likelihood(place: Place, headers: Sequence[Header]) -> tuple[object, ...]:
    first = headers[place.plan[0]]
    is_local = "local" in first.meanings
    return (
        first.foreign,
        _KINDS.index(place.kind),
        bool(place.side),
        is_local,
        bool(first.label),
        first.basis != "x",
    )


def _geometry(headers: Sequence[Header], rows: Rows, places: Sequence[Place]) -> list[Place]:
    """A WKT column is where a layer is now. Columns beside it may say where it was."""
    at = next((at for at, header in enumerate(headers) if header.role == "wkt"), None)
    if at is None:
        return []
    points = [found.groups() for found in map(POINT.fullmatch, column_of(rows, at)) if found]
    if places:
        given = [numbers_in(rows, column) for column in places[0].columns]
        drawn = [numbers_in(points, axis) for axis in range(3)]
        near = 1e-8 if places[0].kind == "degrees" else 1e-3
        gaps = (abs(a - b) for both in zip(given, drawn) for a, b in zip(*both))
        if not points or max(gaps, default=1) < near:
            return []
    z = places[0].z if places else next(iter(_heights([at], headers, rows)), None)
    return [Place("wkt", (at,), None if numbers_in(points, 2) else z)]
