"""Finished English texts, matched sentence by sentence against templates.

In a translation, `{0}` is put in as it stands. `{0!t}` marks a piece that is DatumFit's own text,
and only such a piece is translated in turn: a point may well be called "none".
"""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path

FIELD = re.compile(r"\{(\d+)(!t)?\}")
# Not after "Std. dev.", nor after the "St." or "Nr." of a name.
_BREAK = re.compile(r"((?<=[.?])(?<!Std\.|dev\.)(?<!\b[A-Z][a-z]\.) +(?=\S)|\n+)")
_CONJUNCTIONS = (r"(?<=\))(, )", "(, and that )", "(, or )", "( and )", "( or )")
_WORD = re.compile(r"[A-Za-z]{4}|[a-z]{2} ")
_KEY = 4  # letters at the start of a template, by which it is found
_WEAK = 16  # a template with fewer letters of its own could match by chance
_MOST_JOINED = 4  # parts of a sentence that the full stops in a name have cut up
_MOST_ITEMS = 20
_DEEPEST = 6


def read_po(path: Path) -> dict[str, str]:
    """The entries of a gettext file that are translated, and not marked as fuzzy."""
    entries = {}
    for block in re.split(r"\n\s*\n", path.read_text(encoding="utf-8")):
        texts, key = {"msgid": "", "msgstr": ""}, ""
        for line in map(str.strip, block.splitlines()):
            if line.startswith("msg"):
                key, _, line = line.partition(" ")
            if line.startswith('"') and key in texts:
                texts[key] += json.loads(line, strict=False)
        if all(texts.values()) and not re.search(r"^#,.*fuzzy", block, re.MULTILINE):
            entries[texts["msgid"]] = texts["msgstr"]
    return entries


def sentences(text: str) -> list[str]:
    """The sentences, with what parts them at the odd places."""
    return _BREAK.split(text)


def _tail(text: str, mark: str) -> str:
    """A text made to be appended, such as ", on a line", with a place for what it follows."""
    return f"{{0{mark}}}" + FIELD.sub(
        lambda field: f"{{{int(field[1]) + 1}{field[2] or ''}}}", text
    )


class _Template:
    def __init__(self, source: str, translation: str) -> None:
        self.literals = FIELD.split(source)[::3]
        self.size = sum(map(len, self.literals))
        # Such as "Site {0}", which within a message would be the start of somebody's file name.
        self.is_title = self.size < _WEAK and source[0].isupper() and self.literals[1:] == [""]
        self.translation = translation
        self.own = {int(number) for number, mark in FIELD.findall(translation) if mark}

    def readings(self, text: str) -> list[list[str]]:
        """The pieces, read from the left and from the right. Neither way ever steps back."""
        first, *inner, last = self.literals
        if len(text) < self.size or not (text.startswith(first) and text.endswith(last)):
            return []
        left: list[str] = []
        right: list[str] = []
        tail = head = text[len(first) : len(text) - len(last)]
        for forward, backward in zip(inner, reversed(inner)):
            piece, found, tail = tail.partition(forward)
            if not found:
                return []
            left.append(piece)
            head, _, piece = head.rpartition(backward)
            right.insert(0, piece)
        left, right = [*left, tail], [head, *right]
        return [left] if left == right else [left, right]


class Catalogue:
    """One language's entries."""

    def __init__(self, entries: Mapping[str, str]) -> None:
        self._exact = {key: text for key, text in entries.items() if not FIELD.search(key)}
        self._index: dict[str, list[_Template]] = {}
        self._more = entries.get("{0} and {1} more")
        pairs = [pair for pair in entries.items() if pair[0] not in self._exact]
        pairs += [(_tail(key, ""), _tail(entries[key], "!t")) for key in entries if key[0] == ","]
        for template in (_Template(*pair) for pair in sorted(pairs)):
            start = template.literals[0][:_KEY]
            self._index.setdefault(start if len(start) == _KEY else "", []).append(template)
        self.translate = lru_cache(maxsize=2048)(self._text)

    def _text(self, text: str, depth: int = 0) -> str:
        parts, done, start = sentences(text), [], 0
        while start < len(parts):
            end, said = self._next(parts, start, depth)
            done += [said, *parts[end : end + 1]]
            start = end + 1
        return "".join(done)

    def _next(self, parts: Sequence[str], start: int, depth: int) -> tuple[int, str]:
        """Where the sentence at `start` ends, and its translation."""
        for end in range(start + 1, min(start + 2 * _MOST_JOINED, len(parts) + 1), 2):
            # "Geb." may begin a name. A whole sentence that is unknown must not be taken for one.
            may_open = end == start + 1 or parts[start].count(" ") < 2
            said = self._sentence("".join(parts[start:end]), depth, may_open)
            if said is not None:
                return end, said
        return start + 1, parts[start]

    def _sentence(self, text: str, depth: int, may_open: bool = True) -> str | None:
        """With `may_open`, a template may open with a placeholder."""
        core = text.strip()
        if core in self._exact:
            return text.replace(core, self._exact[core])
        if core.endswith(".") and core[:-1] in self._exact:
            return text.replace(core, f"{self._exact[core[:-1]]}.")
        if depth > _DEEPEST or not core:
            return None
        templates = [*self._index.get(core[:_KEY], ()), *self._index.get("", ())]
        fitting = (
            t for t in templates if (may_open or t.literals[0]) and not (depth and t.is_title)
        )
        found = [(t, readings) for t in fitting if (readings := t.readings(core))]
        for template, readings in sorted(found, key=lambda match: -match[0].size):
            filled = [made for each in readings if (made := self._fill(template, each, depth))]
            if filled:
                best = {said for known, said in filled if known == max(filled)[0]}
                # Where a name holds the template's own words, nobody can tell which are which.
                return text.replace(core, best.pop()) if len(best) == 1 else text
        return None

    def _fill(self, template: _Template, pieces: list[str], depth: int) -> tuple[int, str] | None:
        """How many of the pieces are known, and the translation."""
        own = {index: self._piece(pieces[index], depth + 1) for index in template.own}
        known = {index: text for index, text in own.items() if text is not None}
        ends_early = pieces[-1].endswith(".") and len(pieces) - 1 not in known
        if template.size < _WEAK and (known != own or (ends_early and not template.literals[-1])):
            return None
        values = [known.get(index) or self._kept(piece) for index, piece in enumerate(pieces)]
        return len(known), FIELD.sub(lambda field: values[int(field[1])], template.translation)

    def _piece(self, text: str, depth: int) -> str | None:
        """A phrase, a list of phrases or some sentences; None where it is unknown."""
        if len(sentences(text)) > 1:
            said = self._text(text, depth)
            return None if said == text else said
        if text in self._exact or not _WORD.search(text):
            return self._sentence(text, depth) or text
        return (
            self._list(text, _CONJUNCTIONS, depth)
            or self._sentence(text, depth)
            or self._list(text, ("(; )", "(, )"), depth)
        )

    def _list(self, text: str, separators: Sequence[str], depth: int) -> str | None:
        """Only where every item is known."""
        for separator in separators:
            parts = re.split(separator, text)
            if 1 < len(parts) < 2 * _MOST_ITEMS:
                items = [self._piece(item, depth + 1) for item in parts[::2]]
                if all(items):
                    joint, word = parts[1], parts[1].strip()
                    return joint.replace(word, self._exact.get(word, word)).join(
                        filter(None, items)
                    )
        return None

    def _kept(self, text: str) -> str:
        """A user's text as it stands, but for the count that ends a long list of names."""
        names, _, rest = text.rpartition(" and ")
        if not (names and self._more and re.fullmatch(r"\d+ more", rest)):
            return text
        return FIELD.sub(lambda field: (names, rest.split()[0])[int(field[1])], self._more)
