"""Messages as values: a template and what fills it, put into words only where they are shown."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from gettext import NullTranslations
from string import Formatter
from typing import Any, NamedTuple, SupportsIndex


class Unit(NamedTuple):
    """One that lengths are shown in."""

    metres: float = 1.0
    symbol: str = "m"


@dataclass(frozen=True)
class Length:
    """A value that is shown with its unit. `spec` formats its number, as in ".3f".

    With none it is shown as it was typed: in its unit, unless it is a rounder one in metres.
    """

    metres: float
    spec: str = ".3f"
    unit: Unit = Unit()  # noqa: RUF009 - a tuple


class Text(str):
    """As a string it is the English. Any other reader gets it from its `template` and `values`.

    It survives `+`, `*` by a flag, `str` and `strip`, but not an f-string or `str.join`: use `put`
    and `joined` for those. With a `plural`, the first value chooses between the two templates.
    """

    template: str
    plural: str
    values: tuple[Any, ...]
    has_words: bool

    def __str__(self) -> str:
        return self

    def __add__(self, other: str) -> str:
        return put("{0}{1}", self, other)

    def __radd__(self, other: str) -> str:
        return put("{0}{1}", other, self)

    def __mul__(self, times: SupportsIndex) -> str:
        return joined("", [self] * times.__index__())

    __rmul__ = __mul__

    def strip(self, chars: str | None = None) -> str:
        bare = super().strip(chars)
        return self if bare == self else bare if chars else _made("{0!s}", (self,), False)


@dataclass(frozen=True)
class Reader:
    """A language: its catalogue, and how it writes numbers in prose."""

    catalogue: NullTranslations = NullTranslations()  # noqa: RUF009 - it holds nothing
    decimal_mark: str = "."
    thousands_mark: str = ","

    def show(self, text: object) -> str:
        """A message or an error in this reader's words. Any other text stays as it is."""
        text = str(text)
        if not isinstance(text, Text):
            return text
        template = text.template
        if text.plural:
            template = self.catalogue.ngettext(template, text.plural, int(text.values[0]))
        elif text.has_words and template:  # gettext gives its header for an empty text
            template = self.catalogue.gettext(template)
        return self._fill(template, text.values)

    def _fill(self, template: str, values: Sequence[Any]) -> str:
        if not values:
            return template
        pieces = []
        for words, index, spec, conversion in Formatter().parse(template):
            pieces.append(words)
            if index is not None:
                pieces.append(self._value(values[int(index)], spec or "", conversion))
        return "".join(pieces)

    def _value(self, value: Any, spec: str, conversion: str | None) -> str:
        """`!r` quotes a value, and `!s` strips it."""
        if conversion:
            return repr(value) if conversion == "r" else self.show(value).strip()
        if isinstance(value, Length):
            value = value if value.spec else _as_typed(value)
            number = value.metres / value.unit.metres
            if not float(format(number, value.spec).replace(",", "")):
                number = 0.0  # with no minus before it
            return f"{self._value(number, value.spec, None)} {value.unit.symbol}"
        if isinstance(value, (str, BaseException)):
            return format(self.show(value), spec)
        if spec or isinstance(value, float):
            marks = {ord("."): self.decimal_mark, ord(","): self.thousands_mark}
            return format(value, spec).translate(marks)
        return str(value)


ENGLISH = Reader()


def say(template: str, *values: object) -> str:
    """A message. The template is a literal, for the extractor, with fields such as {0:.2f}.

    >>> say("Point {0} is {1} off.", "CP1", Length(0.25))
    'Point CP1 is 0.250 m off.'
    """
    return _made(template, values, True)


def say_count(singular: str, plural: str, count: int, *values: object) -> str:
    """A message whose wording depends on a count, which is its field {0}."""
    return _made(singular, (int(count), *values), True, plural)


def put(template: str, *values: object) -> str:
    """Messages and other values put together, by a template that has no words to translate."""
    return _made(template, values, False)


def joined(separator: str, parts: Iterable[object]) -> str:
    """`str.join`, for messages."""
    values = [value for part in parts for value in (separator, part)][1:]
    return put("".join(f"{{{index}}}" for index in range(len(values))), *values)


def sentences(*parts: object) -> str:
    """Those that are not empty, one after another."""
    return joined(" ", filter(None, parts))


def in_unit(text: str, unit: Unit) -> str:
    """The message with every length in it in this unit."""
    if not isinstance(text, Text) or unit == Unit():
        return text
    values = [
        replace(v, unit=unit) if isinstance(v, Length) else in_unit(v, unit) for v in text.values
    ]
    return _made(text.template, values, text.has_words, text.plural)


def _as_typed(length: Length) -> Length:
    def digits(unit: Unit) -> str:
        """Five, which do not tell the two kinds of feet apart."""
        return f"{float(f'{length.metres / unit.metres:.5g}'):.10f}".rstrip("0")

    unit = min(length.unit, Unit(), key=lambda unit: len(digits(unit).replace(".", "").strip("0")))
    return Length(length.metres, f".{len(digits(unit).partition('.')[2])}f", unit)


def _made(template: str, values: Iterable[object], has_words: bool, plural: str = "") -> str:
    # An error is kept as its message, which does not hold on to frames and their open files.
    kept: tuple[Any, ...] = tuple(str(v) if isinstance(v, BaseException) else v for v in values)
    text = Text(ENGLISH._fill(plural if plural and kept[0] != 1 else template, kept))
    text.template, text.plural, text.values, text.has_words = template, plural, kept, has_words
    return text
