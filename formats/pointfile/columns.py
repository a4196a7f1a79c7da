"""What a point file's column holds, from its name or from the user."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from ...solver import DatumFitError
from ...solver.messages import joined, say
from .covariances import TERMS, term_of
from .words import meaning, words_of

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
    *TERMS,
)
IN_PLAN = frozenset(COORDINATES) - set(COORDINATES[2::3])

# The metres in each unit that a header may state.
LENGTHS = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("ft", "ift", "feet", "foot"), 0.3048),
    **dict.fromkeys(("usft", "ftus", "sft", "usfeet", "ussurveyfeet", "ussurveyft"), 1200 / 3937),
    **{"mm": 0.001, "cm": 0.01, "km": 1000.0},
    **dict.fromkeys(("in", "inch", "inches"), 0.0254),
}
ANGLES = ("°", "deg", "degree", "degrees", "decimaldegrees", "dd", "dms", "ddm")
_UNITS = (*LENGTHS, *ANGLES, "gon", "grad", "rad", "radians")

_BRACKETED = re.compile(r"[(\[]([^)\]]*)[)\]]")
_LETTERS = {"P": "id", "N": "y", "E": "x", "Z": "z", "D": "description", "X": "x", "Y": "y"}
# Meanings in words.ini. Of two in one name, the earlier says which axis it is.
_AXES = {
    **{"longitude": "x", "latitude": "y", "east": "x", "north": "y", "west": "x", "south": "y"},
    **{"east_letter": "x", "longitude_letter": "x", "latitude_letter": "y", "x": "x", "y": "y"},
    **dict.fromkeys(("z", "height", "elevation", "ellipsoidal", "orthometric"), "z"),
}
_SIDES = {"source": "s", "target": "t"}
_LABELS = ("", "frame", "local", "other")
_NEUTRAL = {"point", "filler", "frame", "local", *_SIDES}
# A role, its rank, the meanings of which it needs one, and those that it may have.
_OTHERS: Sequence[tuple[str, int, set[str], set[str]]] = (
    ("crs", 1, {"crs"}, {"name", "code"}),
    ("description", 1, {"description"}, set()),
    ("description", 2, {"code"}, {"description"}),
    ("weight", 1, {"weight"}, set()),
    ("id", 1, {"name", "point"}, {"number"}),
    ("id", 2, {"number"}, set()),
)


@dataclass(frozen=True)
class Header:
    """What a column's name says. Of two columns for one role, the lower `rank` has it.

    `basis` is the meaning that gave a coordinate its axis, and `meanings` are those of all its
    words. `label` has the words that tell one set of coordinates from another. A `foreign` one
    has a word that may make it something else, as in "antenna height".
    """

    role: str = ""
    rank: int = 0
    unit: str = ""
    side: str = ""
    basis: str = ""
    meanings: frozenset[str] = frozenset()
    label: frozenset[str] = frozenset()
    foreign: bool = False


@lru_cache(maxsize=1024)
def read_header(cell: str, labels: frozenset[str] = frozenset()) -> Header:
    """What a name says of its column. `labels` are words to take for no more than that."""
    text = re.sub(r"^#*[Nn] ?°", "no ", unicodedata.normalize("NFKC", cell.strip(' "')[:100]))
    if term := term_of(text):
        return Header(term)
    words, unit = _without_unit(words_of(_BRACKETED.sub(" ", text)), 1)
    asides: list[str] = []
    for inside in _BRACKETED.findall(text):
        more, stated = _without_unit(words_of(inside), 0)
        asides, unit = asides + more, stated or unit
    exact = next((r for r in ("_".join(words), "".join(words)) if r in ROLES[1:]), "")
    if exact in COORDINATES[3:]:
        return Header(exact[1], 0, unit, exact[0], exact[1], frozenset(exact[1]))
    if exact and exact not in COORDINATES:
        return Header(exact, 0, unit)
    if len(words) == 2 and words[0] in ("s", "m") and len(words[1]) == 1:
        words[0] = "sigma"  # sE, mX
    plain = [word for word in (*words, *asides) if word not in labels]
    meanings = frozenset(map(meaning, plain)) - {""}
    header = Header(
        unit=unit,
        side="".join(prefix for name, prefix in _SIDES.items() if name in meanings),
        meanings=meanings,
        label=frozenset(w for w in (*words, *asides) if w in labels or meaning(w) in _LABELS),
        foreign=any(not meaning(word) and not word.isdigit() for word in words),
    )
    own = set(map(meaning, words)) - {""}
    if len(header.side) > 1:
        return Header()
    if "sigma" in meanings:
        return Header() if header.label else _sigma(header, plain)
    if own & set(_AXES) or (own <= _NEUTRAL - {"point"} and meanings & set(_AXES)):
        return _coordinate(header, own, plain)
    for role, rank, needed, allowed in () if header.foreign else _OTHERS:
        if own & needed and own <= needed | allowed | _NEUTRAL:
            return replace(header, role=role, rank=rank + 2 * bool(header.label or header.side))
    return Header()


def _without_unit(words: list[str], least: int) -> tuple[list[str], str]:
    """The words before a unit at their end, if that leaves the `least` number; and that unit."""
    for start in range(least, len(words)):
        unit = "".join(words[start:])
        unit = unit if unit in _UNITS else meaning(unit)
        if unit in _UNITS:
            return words[:start], unit
    return words, ""


def _coordinate(header: Header, own: set[str], words: Sequence[str]) -> Header:
    meanings = header.meanings
    if meanings & {"x", "y"} and "h" in words:
        meanings |= {"north"}  # X (H), for Hochwert
    elif any(_AXES.get(name) == "z" for name in own):  # the letters of "a.s.l." are no axes
        letters = {meaning(word) for word in words if len(word) == 1 and word not in "xy"}
        meanings -= {name for name in letters if _AXES.get(name) != "z"}
    basis = next((name for name in _AXES if name in meanings), "")
    if not basis or {"east", "north"} <= meanings or {"x", "y"} <= meanings:
        return Header()
    if basis.endswith("_letter") and len(own - _NEUTRAL) > 1:
        return Header()
    unit = header.unit or "deg" * basis.startswith(("longitude", "latitude"))
    foreign = header.foreign or bool(own - set(_AXES) - _NEUTRAL) or "other" in meanings
    return replace(header, role=_AXES[basis], unit=unit, basis=basis, foreign=foreign)


def _sigma(header: Header, words: Sequence[str]) -> Header:
    axes = {_AXES[name] for name in header.meanings if name in _AXES}
    directions = {_AXES[name] for name in header.meanings & {"east", "north"}}
    part = "".join(sorted(directions or axes))
    if "horizontal" in header.meanings or part == "xy" or (part == "z" and "h" in words):
        part = "h"
    elif "vertical" in header.meanings:
        part = "v"
    side = header.side * ("1" not in words[-2:] or words[-1] == "1")  # 1σ is no side
    role = f"sigma_{side}{part if len(part) == 1 else ''}".rstrip("_")
    return replace(header, role=role, rank=1 + ("3d" in words), side="")


def role_of(name: str) -> str:
    """The role that a field of this name would have; empty for none."""
    header = read_header(name)
    if header.foreign or header.role not in ROLES:
        return ""
    return header.side + header.role if header.role in COORDINATES else header.role


def has_position(roles: Sequence[str]) -> bool:
    """Whether there are X and Y, for one side or for both."""
    return any(need <= set(roles) for need in ({"x", "y"}, {"sx", "sy", "tx", "ty"}, {"wkt"}))


def swapped(roles: Sequence[str], prefix: str) -> tuple[str, ...]:
    """The roles with X and Y exchanged on one side."""
    other = {f"{prefix}x": f"{prefix}y", f"{prefix}y": f"{prefix}x"}
    other.update({f"sigma_{ours}": f"sigma_{theirs}" for ours, theirs in other.items()})
    return tuple(other.get(role, role) for role in roles)


def parse_columns(text: str) -> tuple[str, ...]:
    """Roles from letters such as PNEZD, or from a list such as id,y,x,-,z."""
    spelled = text.strip().upper()
    if spelled and set(spelled) <= set(_LETTERS):
        return tuple(_LETTERS[letter] for letter in spelled)
    names = re.split(r"\s*[,;]\s*|\s+", text.strip()) if spelled else []
    roles = tuple(IGNORED if name in (IGNORED, "") else role_of(name) for name in names)
    if "" in roles:
        raise DatumFitError(
            say(
                "{0!r} is not a kind of column. Give an order such as PNEZD, or a list from: {1}, "
                "sigma.",
                names[roles.index("")],
                joined(", ", ROLES[:16]),
            )
        )
    return roles
