"""Every text that a user can meet is a message, which the extractor finds."""

import ast
import re

import pytest

pytest.importorskip("babel")
from datumfit.tools.translations import ROOT, source_files, template

MAKERS = ("say", "say_count", "tr")
PROSE = re.compile(
    r"(?<![\w=+/.\\-])[A-Z]?[a-z]{2,},? (\S+ )?(the|an?|is|are|has|of|to|in|not|no)\b"
)
# English that is no message: the comments of exported files, and names from PROJ's register.
NOT_FOR_THE_READER = "# in English"


def unmarked(path):
    text = path.read_text(encoding="utf-8")
    tree, lines, known = ast.parse(text), text.splitlines(), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr):
            known.add(node.value)
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") in MAKERS:
            known.update(node.args[: 1 + (node.func.id == "say_count")])
        if isinstance(node, ast.stmt) and NOT_FOR_THE_READER in lines[node.lineno - 1]:
            known.update(ast.walk(node))
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
        if is_text and node not in known and PROSE.search(node.value):
            yield f"{path.relative_to(ROOT)}:{node.lineno}: {node.value[:60]}"


def test_no_prose_stands_outside_a_message():
    assert [found for path in source_files() for found in unmarked(path)] == []


def test_no_sentence_has_over_25_words():
    long = [
        (message.locations[0][0], sentence)
        for message in template()
        for text in (message.id if message.pluralizable else [message.id])
        for sentence in re.split(r"(?<=[.?])\s+|\n", text)
        if len(sentence.split()) > 25
    ]
    assert long == []
