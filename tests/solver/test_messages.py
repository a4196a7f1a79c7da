"""Messages are values until they are shown."""

import copy
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from datumfit.core.stored_warnings import read_warnings, warning_record
from datumfit.solver import DatumFitError, FitWarning
from datumfit.solver.messages import (
    Length,
    Reader,
    Unit,
    in_unit,
    joined,
    say,
    say_count,
    sentences,
)


class Shouting:
    """A language that is English in capitals, and whose singular takes in zero."""

    def gettext(self, template):
        return template.upper().replace("F}", "f}").replace("G}", "g}")

    def ngettext(self, singular, plural, count):
        return self.gettext(plural if count > 1 else singular)


READER = Reader(Shouting(), ",", " ")


@given(st.text(), st.floats(-1e6, 1e6))
def test_a_users_text_is_never_read_as_a_template_or_translated(name, number):
    text = say("Point {0} has {1:.2f}.", name, number)
    assert text == f"Point {name} has {number:.2f}."
    assert READER.show(text) == f"POINT {name} HAS {f'{number:.2f}'.replace('.', ',')}."
    assert READER.show(name) == name


def test_a_message_stays_one_however_it_is_put_together():
    one, error = say("one"), DatumFitError(say("bad"))
    made = ["a " + one + "b", one * True, (one + " ").strip(), joined(say(" or "), [one, "c"])]
    made += [sentences(one * False, error, ""), str(error), copy.deepcopy(one)]
    assert list(map(READER.show, made)) == ["a ONEb", "ONE", "ONE", "ONE OR c", "BAD", "BAD", "ONE"]


def test_each_language_chooses_its_own_plural():
    texts = [say_count("{0} mark", "{0} marks", count) for count in (0, 1, 2)]
    assert texts == ["0 marks", "1 mark", "2 marks"]
    assert list(map(READER.show, texts)) == ["0 MARK", "1 MARK", "2 MARKS"]


def test_lengths_at_any_depth_take_the_sites_unit():
    text = say("Off by {0}.", say("over {0}", Length(304.8, ",.1f")))
    assert READER.show(in_unit(text, Unit(0.3048, "ft"))) == "OFF BY OVER 1 000,0 ft."
    assert text == "Off by over 304.8 m." and say("{0}", Length(-1e-9)) == "0.000 m"


def stored(message, **changes):
    record = {**warning_record(FitWarning("code", message)), **changes}
    return read_warnings(json.loads(json.dumps({"all": [record]}, allow_nan=False)), "all")[
        0
    ].message


def test_a_stored_warning_is_english_and_can_still_be_translated():
    text = say("{0} by {1}, {2:g}", say_count("{0} mark", "{0} marks", 2), Length(1), float("inf"))
    assert stored(text) == "2 marks by 1.000 m, inf"
    assert READER.show(stored(text)) == "2 MARKS BY 1,000 m, inf"


@pytest.mark.parametrize(
    "text",
    [None, 7, {"say": ["Other"], "with": []}, {"say": ["{0:>999999999}"], "with": [1]}, {"put": 1}],
)
def test_a_stored_text_that_is_not_the_english_is_passed_over(text):
    assert READER.show(stored(say("As it was."), text=text)) == "As it was."
