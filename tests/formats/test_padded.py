"""Cells as tables of bytes, against Python's own splitting and its own reading of numbers."""

import random

import numpy as np
import pytest

from datumfit.formats.numbers import plain_numbers
from datumfit.formats.padded import Padded, lined, side_by_side
from datumfit.formats.pointfile.even import even_rows

WORDS = ["1", "-20.5", "Süd", "點", "\udcff", "x" * 30, "a/b", "12#"]


def column(cells):
    text = "".join(f"{'P' * 30};{cell}\n" for cell in cells * 10)
    found = even_rows(text, 10 * len(cells), ";", 2).column(1)
    assert isinstance(found, Padded)
    return found[: len(cells)]


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("mark", [";", "\t", " "])
def test_lines_are_cut_as_split_cuts_them_and_join_again(mark, end):
    choose = random.Random(1).choice
    for trial in range(300):
        words = WORDS + [""] * (mark != " ") + ["y" * 3000] * (trial % 10 == 0)
        gaps = [" ", "  ", "\t", " \t "] if mark == " " else [mark]
        margins = ["", *gaps * (mark == " ")]
        rows = [[choose(words) for _ in range(choose([3] * 20 + [2, 4]))] for _ in range(9)]
        lines = [choose(margins) + choose(gaps).join(r) + choose(margins) + end for r in rows]
        found = even_rows("".join(lines), len(lines), mark, 3)
        if any(len(row) != 3 for row in rows):
            assert found is None
            continue
        for index, cells in enumerate(zip(*rows)):
            own = found.column(index)
            assert (tuple(own), own[4], tuple(own[2:5])) == (cells, cells[4], cells[2:5])
            assert lined(own).decode(errors="surrogatepass") == "\n".join(cells) + "\n"
        assert side_by_side(found.around([0, 2])) == "".join(lines)


@pytest.mark.parametrize("line", ['"a";1\n', "# a;1\n", " // a;1\n", "a\0;1\n", "a;1", "a;1\r"])
def test_unusual_lines_are_left_to_the_careful_reader(line):
    assert even_rows(f"b;2\n{line}", 2, ";", 2) is None


@pytest.mark.parametrize("most", [9, 15, 19])
@pytest.mark.parametrize("mark", ".,")
def test_numbers_are_those_of_float_to_the_last_bit(mark, most):
    draw, cells = random.Random(most), ["-0", "-0.0", "5.", ".5", "-.5", "007"]
    for _ in range(3000):
        digits = "".join(draw.choices("0123456789", k=draw.randint(1, most)))
        at = draw.randint(0, len(digits))
        cells.append(draw.choice(["", "-"]) + digits[:at] + draw.choice(["", "."]) + digits[at:])
    found = plain_numbers(column([cell.replace(".", mark) for cell in cells]), mark)
    assert found.tobytes() == np.array(list(map(float, cells))).tobytes()


@pytest.mark.parametrize(
    "cell", ["", "-", ".", "-.", "1-2", "--1", "1-", "1.2.3", "1,5", "1 2", "٣"]
)
def test_what_is_no_plain_number_is_not_read_as_one(cell):
    assert plain_numbers(column(["1.5", cell, "2"]), ".") is None
