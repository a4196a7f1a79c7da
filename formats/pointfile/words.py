"""The words that headers are made of. words.ini lists them."""

from __future__ import annotations

import configparser
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

_SETTINGS = ("encodings", "x_is_north")
_UNACCENTED = str.maketrans("łı", "li")
_UNSPACED = "\u3040-\u30ff\u3400-\u9fff"  # kana and Han characters
_WORD = re.compile(rf"ecart.type|[123]d\b|[{_UNSPACED}]+|[^\W\d_{_UNSPACED}]+|\d+|°")
_CAMEL = re.compile(r"(?<=[a-zσ])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
# What may be written in one word with an axis letter.
_GLUED = (
    "east",
    "north",
    "source",
    "target",
    "filler",
    "frame",
    "local",
    "ellipsoidal",
    "orthometric",
)


@dataclass(frozen=True)
class Language:
    """Its words, the code pages in which it is written, and when its X is north."""

    words: frozenset[str]
    encodings: tuple[str, ...]
    x_is_north: str


def languages() -> list[Language]:
    """In the order of words.ini."""
    return _vocabulary()[1]


def meaning(word: str) -> str:
    """The word's key in words.ini; empty for a word that is not there."""
    return _vocabulary()[0].get(word, "")


def words_of(text: str) -> list[str]:
    """The words of a name, in lower case and without accents, with compounds taken apart.

    >>> words_of("Punkthöhe"), words_of("HRMS"), words_of("X座標")
    (['punkt', 'hohe'], ['h', 'rms'], ['x', '座標'])
    """
    found = []
    for run in re.findall(r"[^\s_]+", text):
        whole = _folded(run)
        words = [whole] if meaning(whole) else _WORD.findall(_folded(_CAMEL.sub(" ", run)))
        found += [part for word in words for part in _parts(word)]
    return found


def _folded(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).casefold().translate(_UNACCENTED)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _parts(word: str) -> list[str]:
    if meaning(word):
        return [word]
    unspaced = re.match(f"[{_UNSPACED}]", word)
    for cut in range(min(len(word) - 1, 20), 0, -1):
        start, rest = word[:cut], word[cut:]
        if meaning(start) and unspaced:
            return [start, *_parts(rest)]
        if meaning(start) and meaning(rest) and _compound(start, rest):
            return [start, rest]
    return [word]


def _compound(*parts: str) -> bool:
    """Short words would be found inside too many others."""
    short, long = sorted(parts, key=len)
    if len(short) == 1:
        fits = meaning(long) == "sigma" or (meaning(long) in _GLUED and len(long) > 2)
        return fits and short in "xyzenhuv"
    return len(short) > 2 or "point" in map(meaning, parts)


@lru_cache(maxsize=1)
def _vocabulary() -> tuple[dict[str, str], list[Language]]:
    table = configparser.ConfigParser()
    table.read_string(Path(__file__).with_name("words.ini").read_text(encoding="utf-8"))
    meanings, found = {}, []
    for section in map(table.__getitem__, table.sections()):
        own = {
            word: key
            for key, words in section.items()
            for word in _folded(words).split()
            if key not in _SETTINGS
        }
        meanings.update(own)
        encodings, x_is_north = (section.get(key, "") for key in _SETTINGS)
        found.append(Language(frozenset(own), tuple(encodings.split()), x_is_north))
    return meanings, found
