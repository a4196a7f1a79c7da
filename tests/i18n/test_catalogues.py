"""The catalogues agree with the source. `make translations DO=--drop` mends a stale one."""

import re

import pytest

from datumfit.i18n import FOLDER, LANGUAGES, translate
from datumfit.i18n.catalogue import FIELD, read_po
from datumfit.tools.source_texts import source_texts

ENTRIES = {code: read_po(FOLDER / f"{code}.po") for code in LANGUAGES[1:]}


@pytest.fixture(scope="module")
def texts():
    return source_texts()


def numbers(text):
    return [int(number) for number, _ in FIELD.findall(text)]


def test_three_languages_ship_marked_as_by_machine():
    for code in ("de", "es", "fr"):
        assert "by machine" in (FOLDER / f"{code}.po").read_text(encoding="utf-8")[:80]


def test_no_entry_outlives_its_source(code, texts):
    stale = [source for source in ENTRIES[code] if source not in texts]
    assert stale == [], "Translate the new text, or run: make translations DO=--drop"


def test_placeholders_are_those_of_the_source(code, texts):
    wrong = []
    for source, said in ENTRIES[code].items():
        is_formatted = source in texts and texts[source].keeps_order
        found = numbers(said) if is_formatted else sorted(numbers(said))
        braces = [re.findall("[{}]", FIELD.sub("", text)) for text in (source, said)]
        if found != numbers(source) or braces[0] != braces[1]:
            wrong.append(said)
    assert wrong == []


def test_the_languages_agree_on_which_pieces_are_a_users_own(code):
    def marked(text):
        return {number for number, mark in FIELD.findall(text) if mark}

    shared = ENTRIES[code].keys() & ENTRIES["de"].keys()
    assert [key for key in shared if marked(ENTRIES[code][key]) != marked(ENTRIES["de"][key])] == []


def test_a_translation_keeps_the_figures_the_flags_and_a_shortcut(code):
    def kept(text):
        bare = re.sub(r"(?<=\d)[, ](?=000\b)", "", FIELD.sub("", text))
        return sorted(re.findall(r"\d+(?:\.\d+)?|--[a-z]+|&|<", bare))

    assert [said for source, said in ENTRIES[code].items() if kept(source) != kept(said)] == []


def test_every_template_is_found_again_once_filled(code):
    def filled(text):
        return FIELD.sub(lambda field: f"{int(field[1]) + 1}7.5", text)

    wrong = [
        (source, translate(filled(source)))
        for source, said in ENTRIES[code].items()
        if translate(filled(source)) != filled(said)
    ]
    assert wrong == []
