"""What a point file's columns hold, from their headers or from the user."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from ...solver import DatumFitError

IGNORED = "-"
SIDE_PREFIXES = ("s", "t")
COORDINATES = tuple(prefix + axis for prefix in ("", *SIDE_PREFIXES) for axis in "xyz")
SIGMAS = tuple(
    f"sigma_{prefix}{part}".rstrip("_")
    for prefix in ("", *SIDE_PREFIXES)
    for part in ("", *"hvxyz")
)
ROLES = (
    IGNORED,
    "id",
    *COORDINATES,
    "description",
    "weight",
    "role",
    "use",
    "enable",
    "wkt",
    *SIGMAS,
)

# The metres in each unit that a header may state.
LENGTHS = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("ft", "ift", "feet", "foot"), 0.3048),
    **dict.fromkeys(("usft", "ftus", "sft", "usfeet", "ussurveyfeet", "ussurveyft"), 1200 / 3937),
    **{"mm": 0.001, "cm": 0.01, "km": 1000.0},
}
ANGLES = ("°", "deg", "degree", "degrees", "decimaldegrees", "dd", "dms", "ddm")
_OTHER_ANGLES = ("gon", "grad", "rad", "radians")

# For each role, groups of names from the surest to the least sure.
_NAMES = {
    "id": (
        "name nr point station",
        "no number num pt pnt pkt p pid pn pno ptid ptno pointid pointname pointno pointnumber "
        "pointnr punkt punktnummer punktnr punktname pktnr pnr nummer punto nom label stn gcp "
        "marker matricule",
    ),
    "x": (
        "e east easting",
        "eastings rechtswert rechts rw r ost ostwert est este",
        "lon long lng longitude lange laenge longitud",
    ),
    "y": (
        "n north northing",
        "northings hochwert hoch hw nord nordwert norte",
        "lat latitude breite latitud",
    ),
    "z": (
        "h height elevation",
        "elev el ele alt altitude hohe hoehe ht hgt rl level cota quota altura hauteur",
    ),
    "description": ("desc descr code d note notes comment remark remarks beschreibung bemerkung",),
    "weight": ("gewicht",),
}
_FIRST_HOLDS = ("id", "description")
_GEOGRAPHIC = 3  # the rank of longitude and latitude
_RANKS = {
    **{role: (role, 0) for role in ROLES[1:]},
    **{
        name: (role, rank)
        for role, groups in _NAMES.items()
        for rank, group in enumerate(groups, 1)
        for name in group.split()
    },
}
_SIDE_WORDS = {
    **dict.fromkeys(("source", "src", "from", "old", "pixel", "1"), "s"),
    **dict.fromkeys(("target", "tgt", "dst", "dest", "to", "new", "map", "2"), "t"),
}
# Words that leave a coordinate what it is. Any other, as in "antenna height", makes it unknown.
_QUALIFIER = re.compile(
    r"ortho(metric)?|ell(ip(soid(al)?)?)?|grid|local|utm|ecef|[ck]oord(inate)?s?|point|wgs|etrs|"
    r"nad|gda|osgb|itrf|navd|lv|gk|\d{2,}"
)
_LETTERS = {"P": "id", "N": "y", "E": "x", "Z": "z", "D": "description", "X": "x", "Y": "y"}


@dataclass(frozen=True)
class Header:
    """What a column's name says. Of two columns for one role, the lower `rank` has it."""

    role: str = ""
    rank: int = 0
    unit: str = ""


def read_header(cell: str) -> Header:
    """The role and the unit that a name gives its column."""
    text = unicodedata.normalize("NFKD", cell.strip().strip('"')[:100])
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    bracketed = re.search(r"[(\[]([^)\]]*)[)\]]", text)
    unit = re.sub(r"[\s._-]", "", bracketed[1].lower()) if bracketed else ""
    text = re.sub(r"[(\[][^)\]]*[)\]]", " ", text).strip()
    words = re.findall(r"[^\W\d_]+|\d+|°", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())
    known_units = (*LENGTHS, *ANGLES, *_OTHER_ANGLES)
    if len(words) > 1 and words[-1] in known_units:
        unit = words.pop()
        if words[-1] == "us":
            unit = words.pop() + unit
        words = words[:-1] if words[-1:] == ["in"] else words
    elif unit not in known_units:  # such as "Easting (source)"
        words += [unit] * (unit in _SIDE_WORDS)
    role, rank = _RANKS.get("_".join(words)) or _RANKS.get("".join(words)) or _qualified(words)
    if rank % 10 == _GEOGRAPHIC:
        unit = unit if unit in known_units else "deg"
    return Header(role, rank, unit if unit in known_units else "")


def _qualified(words: list[str]) -> tuple[str, int]:
    sides = [_SIDE_WORDS[word] for word in words if word in _SIDE_WORDS]
    rest = [word for word in words if word not in _SIDE_WORDS and not _QUALIFIER.fullmatch(word)]
    role, rank = _RANKS.get(rest[0], ("", 0)) if len(rest) == 1 else ("", 0)
    if role in ("x", "y", "z") and len(sides) < 2:
        return "".join(sides) + role, rank + 10
    return (role, rank + 10) if role == "id" else ("", 0)


def role_of(name: str) -> str:
    """The role that a field of this name would have; empty for none."""
    return read_header(name).role


def roles_of(cells: Sequence[str]) -> tuple[list[str], list[str]]:
    """Each column's role, and the names of coordinate columns that lost theirs to another.

    Two coordinate columns with an equal claim both keep the role.
    """
    headers = [read_header(cell) for cell in cells]
    plain = [cell.strip().lower() for cell in cells]
    if "r" in plain and "h" in plain and not any(header.role == "y" for header in headers):
        headers[plain.index("h")] = Header("y", 2)  # Rechtswert and Hochwert
    found = {header.role for header in headers}
    if found.isdisjoint(("y", "sy", "ty", "wkt")):
        return [IGNORED] * len(cells), []
    if not {"sx", "sy", "tx", "ty"} <= found:
        for prefix in SIDE_PREFIXES:  # one side alone, under a name such as source_x
            if {f"{prefix}x", f"{prefix}y"} <= found and not {"x", "y"} <= found:
                headers = [
                    Header(h.role[1], h.rank, h.unit) if h.role in COORDINATES[3:] else h
                    for h in headers
                ]
    both_sides = {"sx", "sy", "tx", "ty"} <= found
    ranks = {axis: {h.rank for h in headers if h.role == axis} for axis in "xy"}
    # X and Y come from one family: beside latitude and longitude, N is the geoid's height.
    family = min(
        (r for r in ranks["x"] | ranks["y"] if all(_of_family(r, some) for some in ranks.values())),
        default=None,
    )
    roles, passed_over = [], []
    for index, header in enumerate(headers):
        rivals = [
            (other.rank, at)
            for at, other in enumerate(headers)
            if other.role == header.role
            and (family is None or other.role not in ranks or _of_family(family, {other.rank}))
        ]
        best = min(rivals, default=None)
        tied = best is not None and (best[0], index) in rivals
        keeps = tied and (best == (header.rank, index) or header.role not in _FIRST_HOLDS)
        fits = header.role not in COORDINATES or (len(header.role) == 2) == both_sides
        roles.append(header.role if header.role and keeps and fits else IGNORED)
        if header.role in COORDINATES and fits and not keeps:
            passed_over.append(cells[index])
    if "wkt" in roles and has_position([role for role in roles if role != "wkt"]):
        roles[roles.index("wkt")] = IGNORED
    return roles, passed_over


def _of_family(rank: int, ranks: set[int]) -> bool:
    return any((other % 10 == _GEOGRAPHIC) == (rank % 10 == _GEOGRAPHIC) for other in ranks)


def has_position(roles: Sequence[str]) -> bool:
    """Whether there are X and Y, for one side or for both."""
    return any(need <= set(roles) for need in ({"x", "y"}, {"sx", "sy", "tx", "ty"}, {"wkt"}))


def parse_columns(text: str) -> tuple[str, ...]:
    """Roles from letters such as PNEZD, or from a list such as id,y,x,-,z."""
    spelled = text.strip().upper()
    if spelled and set(spelled) <= set(_LETTERS):
        return tuple(_LETTERS[letter] for letter in spelled)
    names = re.split(r"\s*[,;]\s*|\s+", text.strip()) if spelled else []
    roles = tuple(IGNORED if name in (IGNORED, "") else role_of(name) for name in names)
    if "" in roles:
        raise DatumFitError(
            f"{names[roles.index('')]!r} is not a kind of column. Give an order such as PNEZD, or "
            f"a list from: {', '.join(ROLES[:16])}, sigma."
        )
    return roles
