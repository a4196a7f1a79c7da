"""Tables as HTML and as plain text. The HTML keeps to what Qt's rich text can show too."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from html import escape
from textwrap import fill

from ...i18n import tr

Table = list[tuple[str, ...]]

_HEADER = 13  # letters in a line of a column's heading


def html_table(title: str, rows: Table, words: Collection[int] = (0,)) -> str:
    """A table whose first row is its header. The columns that do not hold `words` are numbers."""
    looks = [f'align="{"left" if i in words else "right"}"' for i in range(len(rows[0]))]
    # Only remarks may wrap: Qt would squeeze the other columns until their words break.
    looks = [look if i and i in words else f'{look} class="n"' for i, look in enumerate(looks)]

    def line(row: Iterable[str], tag: str) -> str:
        cells = (f"<{tag} {look}>{html_lines(cell)}</{tag}>" for look, cell in zip(looks, row))
        return f"<tr>{''.join(cells)}</tr>"

    header = line(map(_narrow, rows[0]), "th")
    head = f'{heading(title)}<table class="numbers" cellspacing="0"><thead>{header}</thead>'
    return "\n".join([head, *(line(row, "td") for row in rows[1:]), "</table>"])


def _narrow(label: str) -> str:
    """A column's heading in short lines, with its unit in one piece."""
    if len(label) <= _HEADER:
        return label
    name, bracket, unit = label.partition(" (")
    return fill(
        name, _HEADER, break_long_words=False, break_on_hyphens=False
    ) + f"\n({unit}" * bool(bracket)


def html_list(rows: Iterable[tuple[str, ...]]) -> str:
    """Labels and their values."""
    rows = list(rows)
    width = 9 * max([10, *(len(label) for label, _ in rows)])  # Qt would break a longer label
    start = f'<tr><td class="label" width="{width}">'
    lines = (
        f"{start}{escape(label)}</td><td>{html_lines(value)}</td></tr>" for label, value in rows
    )
    return "\n".join(['<table class="list" cellspacing="0">', *lines, "</table>"])


def heading(title: str) -> str:
    """One of DatumFit's own, translated. Nothing for no title."""
    return f"<h3>{escape(tr(title))}</h3>" if title else ""


def paragraph(text: str, kind: str = "remark") -> str:
    """One of DatumFit's own texts, translated. Nothing for no text."""
    return f'<p class="{kind}">{html_lines(tr(text))}</p>' if text else ""


def html_lines(text: str) -> str:
    """Text with its line breaks."""
    return "<br>".join(map(escape, text.splitlines()))


def text_table(rows: Table, words: Collection[int] = (0,)) -> list[str]:
    """Aligned lines."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    aligns = [str.ljust if index in words else str.rjust for index in range(len(widths))]
    return [
        "  ".join(align(cell, width) for align, cell, width in zip(aligns, row, widths)).rstrip()
        for row in rows
    ]
