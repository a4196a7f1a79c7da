"""The user's language. Messages are made and stored in English, and translated where shown."""

from __future__ import annotations

from functools import cache
from pathlib import Path

from .catalogue import Catalogue, read_po

FOLDER = Path(__file__).parent
LANGUAGES = ("en", *sorted(path.stem for path in FOLDER.glob("*.po")))
_BY_MACHINE = "Translated by machine. Where in doubt, the English text holds."

_language = "en"


def use_language(locale: str) -> None:
    """Take a code such as `de`, `de_CH` or `es-419`. One with no catalogue means English."""
    global _language
    code = locale.replace("-", "_").replace(".", "_").partition("_")[0].lower()
    _language = code if code in LANGUAGES else "en"


def language() -> str:
    """The code of the language in use."""
    return _language


def translate(text: str) -> str:
    """One of DatumFit's finished texts, in the language in use. What is unknown stays English."""
    return text if _language == "en" else _catalogue(_language).translate(text)


def machine_note() -> str:
    """What a reader must know about the translation; nothing in English."""
    return "" if _language == "en" else translate(_BY_MACHINE)


@cache
def _catalogue(code: str) -> Catalogue:
    return Catalogue(read_po(FOLDER / f"{code}.po"))
