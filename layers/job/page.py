"""A job's plan and its account, for people to read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from datetime import date
from html import escape

from ... import __version__
from ...core.parameters import Parameters
from ...core.promise import in_parts
from ...formats.report.markup import html_list, html_table, paragraph
from ...i18n import language, machine_note, tr
from ...solver.errors import NOTE
from ...solver.messages import Length, Unit, put, say, sentences
from .items import Entry, Status
from .step import Step

HEADER = say("Item"), say("What happens"), say("Count"), say("95% within"), say("Remarks")
_STYLE = """\
body { font-family: Arial, Helvetica, sans-serif; margin: 2em; }
table { border-collapse: collapse; }
th, td { border-bottom: 1px solid #ccc; padding: 2px 8px; vertical-align: top; }"""


def outcome(entry: Entry, is_terrain: bool = False) -> str:
    """What becomes of it, in a word or two."""
    if entry.status is Status.MOVED:
        return say("moved, with its heights") if is_terrain else say("moved")
    return {
        Status.COPIED: say("copied"),
        Status.SKIPPED: say("skipped"),
        Status.FAILED: say("failed"),
    }[entry.status]


def row(entry: Entry, unit: Unit, is_terrain: bool = False) -> tuple[str, ...]:
    """Its cells under `HEADER`, in the user's language."""
    bounds = next((w.details["bounds"] for w in entry.warnings if "bounds" in w.details), ())
    error = in_parts(*(b and Length(b, ".2g", unit) for b in bounds)) if bounds else ""
    doubts = (warning.message for warning in entry.warnings if warning.code != NOTE)
    count = "" if entry.count is None else put("{0:,}", entry.count)
    said = outcome(entry, is_terrain), count, error, sentences(entry.reason, *doubts)
    return entry.name, *map(tr, said)


def named(step: Step) -> str:
    """With its new name, if it gets one."""
    name = step.file.name
    return name if step.output == name else f"{name} → {step.output}"


def rows(steps: Sequence[Step], others: Sequence[Entry], unit: Unit) -> list[tuple[str, ...]]:
    """A row for each file, with one for each of its tables after it."""
    found = []
    for step in steps:
        name, *cells = row(step.entry, unit, step.is_terrain)
        found.append((named(step), *cells))
        tables = (row(table, unit) for table in step.tables)
        found += [(f"{name} / {table}", *cells) for table, *cells in tables]
    return [*found, *(row(entry, unit) for entry in others)]


def totals(entries: Sequence[Entry]) -> str:
    """How many end in each way."""
    counts = Counter(entry.status for entry in entries)
    return say("Moved: {0}. Copied: {1}. Skipped: {2}. Failed: {3}.", *(counts[s] for s in Status))


def space(size: int) -> str:
    """A number of bytes."""
    return put("{0:,.1f} GB", size / 1e9) if size >= 1e9 else put("{0:,.1f} MB", size / 1e6 + 0.05)


def job_html(
    source: str, parameters: Parameters, steps: Sequence[Step], others: Sequence[Entry]
) -> str:
    """The account of a job that has ended. `parameters` run the way that the data went."""
    title = escape(tr("Account of a whole job"))
    about = (
        (tr("Input"), source),
        (tr("Date"), date.today().isoformat()),
        (tr("From"), tr(parameters.source.describe())),
        (tr("To"), tr(parameters.target.describe())),
    )
    table = [tuple(map(tr, HEADER)), *rows(steps, others, parameters.unit)]
    parts = (
        f'<!DOCTYPE html><html lang="{language()}"><head><meta charset="utf-8">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
        html_list(about),
        paragraph(machine_note()),
        paragraph(totals([*(step.entry for step in steps), *others])),
        *(paragraph(say("Warning [{0}]: {1}", w.code, w.message)) for w in parameters.warnings),
        html_table("", table, words=(0, 1, 3, 4)),
        paragraph(say("Made with DatumFit {0}.", __version__)),
        "</body></html>",
    )
    return "\n".join(filter(None, parts))
