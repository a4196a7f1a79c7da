"""Compare the catalogues in i18n/ with the source: what is not translated, and what is stale."""

from __future__ import annotations

import argparse
import json
from collections.abc import Mapping

from datumfit.i18n import FOLDER, LANGUAGES
from datumfit.i18n.catalogue import read_po
from datumfit.tools.source_texts import Text, source_texts

_HEADER = """# DatumFit. Translated by machine, and not yet checked by a native speaker.
# {{0}} is put in as it stands; {{0!t}} is DatumFit's own text, and is translated in turn.
msgid ""
msgstr ""
"Project-Id-Version: DatumFit\\n"
"Language: {}\\n"
"MIME-Version: 1.0\\n"
"Content-Type: text/plain; charset=UTF-8\\n"
"Content-Transfer-Encoding: 8bit\\n"
"""


def write_po(code: str, entries: Mapping[str, str], texts: Mapping[str, Text]) -> None:
    """Write the entries that the source still has, in its order."""
    blocks = [_HEADER.format(code)]
    for source, text in texts.items():
        if source in entries:
            lines = [f"#. {{{number}}}: {value}" for number, value in enumerate(text.values)]
            lines.append(f"#: {text.file}")
            for key, string in (("msgid", source), ("msgstr", entries[source])):
                lines.append(f"{key} {json.dumps(string, ensure_ascii=False)}")
            blocks.append("\n".join([*lines, ""]))
    (FOLDER / f"{code}.po").write_bytes("\n".join(blocks).encode("utf-8"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("languages", nargs="*", default=LANGUAGES[1:], help="such as de")
    parser.add_argument("--list", action="store_true", help="list what is not translated")
    parser.add_argument("--drop", action="store_true", help="drop the stale entries")
    parser.add_argument("--add", action="store_true", help="also add empty entries to fill in")
    arguments, texts = parser.parse_args(), source_texts()
    for code in arguments.languages:
        entries = read_po(FOLDER / f"{code}.po") if code in LANGUAGES else {}
        missing = [key for key, text in texts.items() if text.is_prose and key not in entries]
        stale = [key for key in entries if key not in texts]
        print(f"{code}: {len(entries) - len(stale)} translated, {len(missing)} not")
        for key in missing * arguments.list:
            print(f"  {texts[key].file}: {key}")
        for key in stale:
            print(f"  stale: {key}")
        if arguments.drop or arguments.add:
            write_po(code, {**dict.fromkeys(missing * arguments.add, ""), **entries}, texts)


if __name__ == "__main__":
    main()
