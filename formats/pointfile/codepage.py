"""Telling a file's code page from the words of its header."""

from __future__ import annotations

import re
from collections.abc import Iterable

from .text import FALLBACK
from .words import languages, meaning, words_of

_DECIMAL = re.compile(rb"\d[.,]\d")
_HEAD_LINES = 30
_HEAD_BYTES = 1000  # of each


def find_code_page(start: bytes) -> str:
    """Of the code pages of each language, the one in which a line has most of its words."""
    head = [line[:_HEAD_BYTES] for line in start.splitlines()[:_HEAD_LINES]]
    head = [line for line in head if len(_DECIMAL.findall(line)) < 2]  # ids prove nothing
    _, *others = languages()
    best, most = FALLBACK, 0
    for encoding in dict.fromkeys(name for other in others for name in other.encodings):
        own = set().union(*(other.words for other in others if encoding in other.encodings))
        for line in head:
            words = list(filter(meaning, words_of(line.decode(encoding, "replace"))))
            # One Latin letter, which an accent may hide, occurs by chance.
            score = sum(len(w) for w in own.intersection(words) if len(w) > 2 or not w.isascii())
            if len(words) > 1 and score > most:
                best, most = encoding, score
    return best


def proves_code_page(header: Iterable[str]) -> bool:
    """Whether a name with letters beyond ASCII is made of known words."""
    names = (words_of(name) for name in header if not name.isascii())
    return any(words and all(map(meaning, words)) for words in names)
