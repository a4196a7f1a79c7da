"""What is known is translated, and nothing of the user's is touched."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from datumfit.i18n import language, machine_note, translate, use_language
from datumfit.i18n.catalogue import Catalogue, read_po
from datumfit.solver.reliability import doubts

TRICKY = [
    "none",
    "Source",
    "Site 1",
    "Control points",
    "St. Peter",
    "Geb. 7",
    "{0}",
    "<b>",
    "2 in plan",
    "\\1",
]


@pytest.mark.parametrize(
    ("locale", "expected"),
    [
        ("de_CH", "de"),
        ("es-419", "es"),
        ("fr.UTF-8", "fr"),
        ("pl", "en"),
        ("", "en"),
        ("../de", "en"),
    ],
)
def test_a_locale_chooses_its_language(locale, expected):
    use_language(locale)
    assert language() == expected and bool(machine_note()) == (expected != "en")


def test_an_unknown_sentence_stays_between_known_ones():
    use_language("de")
    said = translate("Add control. Open the hatch.\nCheck them.")
    assert said == "Ergänzen Sie Passpunkte. Open the hatch.\nPrüfen Sie sie."


@pytest.mark.parametrize("name", TRICKY)
def test_a_name_that_reads_like_a_message_stays(code, name):
    for message in (
        doubts.outliers([name, "none"], True).message,
        doubts.swapped_ids(name, "B").message,
        f"{name} has no usable points.",
        f"{name} has no Z, and the rigid model needs it.",
        f"{name}, line 3, column x: 'none' is not a number.",
        f"Inside the control, expect an error of 0.02 m in plan; next, leave out point {name}.",
    ):
        said = translate(message)
        assert said != message and name in said and said.count("none") == message.count("none")


def test_a_name_that_holds_the_templates_own_words_is_left_in_english(code):
    first = translate(doubts.swapped_ids("A and B", "C").message)
    assert first.startswith("A and B and C each land")


@given(st.lists(st.text(min_size=1), min_size=1, max_size=4))
def test_any_ids_come_through(ids):
    use_language("fr")
    assert ", ".join(ids) in translate(doubts.outliers(ids, False).message)


def test_lists_and_their_counts_are_translated():
    use_language("de")
    assert "19 und 5 weitere." in translate(
        doubts.outliers(list(map(str, range(25))), True).message
    )
    gains = ["in plan from 0.2 m to 0.1 m", "in height from 0.4 m to 0.3 m"]
    said = translate(doubts.distortion(gains).message)
    assert "in der Lage von 0.2 m auf 0.1 m und in der Höhe von 0.4 m auf 0.3 m." in said


def test_a_phrase_with_an_and_of_its_own_is_no_list():
    use_language("de")
    said = translate("In a.csv, it was assumed that the coordinates are WKT, and not x, y, z.")
    assert said == "In a.csv wurde angenommen, dass die Koordinaten WKT sind und nicht x, y, z."


def test_a_text_that_would_trap_a_regular_expression_is_read():
    catalogue = Catalogue({"{0} a {1} a {2} a {3} a {4} b {5} the very end": "{0}{1}{2}{3}{4}{5}"})
    text = " a" * 200_000 + " the very end"
    assert catalogue.translate(text) == text


def test_a_file_from_a_po_editor_is_read(tmp_path):
    path = tmp_path / "xx.po"
    path.write_bytes(
        b'msgid ""\r\nmsgstr "Language: xx\\n"\r\n\r\n#: a.py\r\nmsgid ""\r\n"Two "\r\n"lines"\r\n'
        b'msgstr "\\"2\\""\r\n\r\n#, fuzzy\r\nmsgid "Guess"\r\nmsgstr "G"\r\n\r\n'
        b'msgid "Empty"\r\nmsgstr ""\r\n\r\n#~ msgid "Old"\r\n#~ msgstr "O"\r\n'
    )
    assert read_po(path) == {"Two lines": '"2"'}
