"""Bring the catalogues in i18n/ up to date with the source, and compile them.

Usage: translations.py [CODE ...], where a new code such as `it` starts a language.
"""

from __future__ import annotations

import sys
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po, write_po

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / "i18n"
_PACKAGES = ("ui", "algorithms", "cli", "solver", "core", "formats", "layers", "i18n")
_KEYWORDS = {"say": None, "tr": None, "say_count": (1, 2), "pgettext": ((1, "c"), 2)}
_HEADER = "# DatumFit. Translated by machine, and not yet checked by a native speaker."


def source_files() -> list[Path]:
    """Those whose texts users can meet."""
    inner = (path for name in _PACKAGES for path in sorted((ROOT / name).rglob("*.py")))
    return [ROOT / "plugin.py", ROOT / "saved.py", *inner]


def template() -> Catalog:
    """Every message in the source."""
    found = Catalog()
    for path in source_files():
        for _, message, _, context in extract_from_file("python", path, _KEYWORDS):
            found.add(
                message, locations=[(path.relative_to(ROOT).as_posix(), None)], context=context
            )
    return found


def catalogue(code: str) -> Catalog:
    """A language's entries as its .po file has them; none for a new language."""
    path = FOLDER / f"{code}.po"
    if not path.exists():
        return Catalog(code)
    with path.open("rb") as file:
        return read_po(file, code)


def save(code: str, entries: Catalog) -> None:
    """Write the .po file, and the .mo file that the plugin reads."""
    entries.header_comment, entries.project, entries.version = _HEADER, "DatumFit", "1"
    entries.fuzzy, entries.copyright_holder = False, "DatumFit"
    entries.last_translator = entries.language_team = entries.msgid_bugs_address = "DatumFit"
    for message in entries:
        message.flags -= {"python-format", "python-brace-format"}
    with (FOLDER / f"{code}.po").open("wb") as file:
        write_po(file, entries, width=100, ignore_obsolete=True, include_lineno=False)
    with (FOLDER / f"{code}.mo").open("wb") as file:
        write_mo(file, entries)


def main() -> None:
    messages = template()
    for code in sys.argv[1:] or sorted(path.stem for path in FOLDER.glob("*.po")):
        entries = catalogue(code)
        entries.update(messages, no_fuzzy_matching=True, update_creation_date=False)
        save(code, entries)
        missing = sum(not all(m.string if m.pluralizable else [m.string]) for m in entries if m.id)
        print(f"{code}: {len(entries) - missing} translated, {missing} not")


if __name__ == "__main__":
    main()
