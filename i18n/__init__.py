"""The user's language. Messages are made and stored in English, and translated where shown."""

from __future__ import annotations

from functools import cache
from gettext import GNUTranslations
from pathlib import Path

from ..solver.messages import ENGLISH, Reader, Text, say

FOLDER = Path(__file__).parent
LANGUAGES = ("en", *sorted(path.stem for path in FOLDER.glob("*.mo")))

_language = "en"


def use_language(locale: str) -> None:
    """Take a code such as `de`, `de_CH` or `es-419`. One with no catalogue means English."""
    global _language
    code = locale.replace("-", "_").replace(".", "_").partition("_")[0].lower()
    _language = code if code in LANGUAGES else "en"


def language() -> str:
    """The code of the language in use."""
    return _language


def tr(text: object, *values: object) -> str:
    """A message or an error in the language in use; or a literal template with its values."""
    said = str(text)
    return reader(_language).show(said if isinstance(said, Text) else say(said, *values))


def machine_note() -> str:
    """What a reader must know about the translation; nothing in English."""
    note = tr("Translated by machine. Where in doubt, the English text holds.")
    return "" if _language == "en" else note


@cache
def reader(code: str) -> Reader:
    """That of one of `LANGUAGES`."""
    if code == "en":
        return ENGLISH
    with (FOLDER / f"{code}.mo").open("rb") as file:
        catalogue = GNUTranslations(file)
    mark = catalogue.pgettext("decimal mark", ".")
    return Reader(catalogue, mark, "," if mark == "." else "\N{NARROW NO-BREAK SPACE}")
