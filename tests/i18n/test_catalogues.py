"""The catalogues agree with the source. `make translations` brings them up to date."""

import re
from string import Formatter

import pytest

pytest.importorskip("babel")
from datumfit.i18n import FOLDER, reader, tr
from datumfit.tools.translations import catalogue, template


@pytest.fixture(scope="module")
def texts():
    return {message.id for message in template() if message.id}


def pairs(code):
    """Each English text with its translation, plural forms apart."""
    for message in catalogue(code):
        if message.id:
            both = message.id, message.string
            yield from zip(*both) if message.pluralizable else [both]


def fields(text):
    return sorted(
        (index, spec, how or "") for _, index, spec, how in Formatter().parse(text) if index
    )


def test_three_languages_ship_marked_as_by_machine():
    for code in ("de", "es", "fr"):
        assert "by machine" in (FOLDER / f"{code}.po").read_text(encoding="utf-8")[:80]


def test_every_text_is_translated_and_none_outlives_its_source(code, texts):
    assert {m.id for m in catalogue(code) if m.id} == texts
    assert [source for source, said in pairs(code) if not said] == []


def test_the_fields_are_those_of_the_source(code):
    assert [said for source, said in pairs(code) if said and fields(source) != fields(said)] == []


def test_a_translation_keeps_the_figures_the_flags_and_a_shortcut(code):
    def kept(text):
        bare = re.sub(r"\{[^{}]*\}|(?<=\d)[,.\s](?=\d)", "", text)
        return sorted(re.findall(r"\d+|--[a-z]+|&|<|\*\.\w+", bare))

    assert [said for source, said in pairs(code) if said and kept(source) != kept(said)] == []


def test_the_compiled_file_is_the_catalogue(code):
    compiled, wrong = reader(code).catalogue, []
    for message in catalogue(code):
        if message.pluralizable:
            found = tuple(compiled.ngettext(*message.id, count) for count in (1, 2))
        elif message.context:
            found = compiled.pgettext(message.context, message.id)
        else:
            found = compiled.gettext(message.id)
        wrong += [message.id] * bool(message.id and message.string and found != message.string)
    assert wrong == []


def test_an_empty_text_stays_empty(code):
    assert tr("") == ""
