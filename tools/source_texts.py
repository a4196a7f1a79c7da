"""The texts in the source, as sentences with numbered placeholders."""

from __future__ import annotations

import ast
import re
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from itertools import islice, product
from pathlib import Path

from datumfit.i18n.catalogue import sentences

ROOT = Path(__file__).resolve().parent.parent
_SOURCES = (
    "plugin.py",
    "i18n/__init__.py",
    "ui",
    "solver",
    "core",
    "formats",
    "layers",
    "algorithms",
    "cli",
)
_MOST_VARIANTS = 8
# While a text is put together, a placeholder is its expression between these two marks.
_HOLE = re.compile("\ue000([^\ue001]*)\ue001")
_FORMAT_FIELD = re.compile(r"\{\w*(?:![rs])?(?::[^{}]*)?\}")
# A placeholder that stands for whole sentences, before or after one.
_BEFORE = re.compile(r"^(?:\{\d+\} ?)+(?=[A-Z][a-z]*,? [a-z{A-Z])(?![XYZ] )")
_NEXT = re.compile("(?<=\ue001) (?=[A-Z][a-z]+ [a-z])")
_AFTER = re.compile(r"(?<=[a-z)}]\.)(?:\{\d+\})+$")
_PROSE = re.compile(r"[A-Za-z][a-z]+[,:]? | [a-z]{2,}\b|^[A-Z&][a-z&]{2,}…?$")
_CODE = re.compile(r"[<\\]\S|=\S|\b(SELECT|CREATE|INSERT|UPDATE|DELETE|PRAGMA|DROP|FROM)\b|; \}")

_Words = dict[str, list[ast.expr]]


@dataclass
class Text:
    """`values` are the expressions that fill the placeholders.

    `is_prose` is a guess that people read it. With `keeps_order`, `str.format` fills it after it
    is translated, so its placeholders cannot change places.
    """

    file: str
    values: list[str] = field(default_factory=list)
    is_prose: bool = False
    keeps_order: bool = False


def source_texts() -> dict[str, Text]:
    """Every sentence or label that a string in the source can give."""
    texts: dict[str, Text] = {}
    for source in (ROOT / name for name in _SOURCES):
        for path in sorted(source.rglob("*.py")) if source.is_dir() else [source]:
            file = path.relative_to(ROOT).as_posix()
            tree = ast.parse(path.read_text(encoding="utf-8"))
            for string, is_asked in _strings(tree, {}, set()):
                _add(texts, file, string, is_asked)
    return texts


def _add(texts: dict[str, Text], file: str, string: str, is_asked: bool) -> None:
    is_format = not _HOLE.search(string) and bool(_FORMAT_FIELD.search(string))
    if is_format:
        string = _FORMAT_FIELD.sub(lambda found: _hole(found[0]), string)
    string = _NEXT.sub("\n", string.replace("\ue001\ue000", " + "))
    values = _HOLE.findall(string)
    for part in sentences(_numbered(_HOLE, string))[::2]:
        sentence = _AFTER.sub("", _BEFORE.sub("", part.strip()))
        own = [values[int(n)] for n in re.findall(r"\{(\d+)\}", sentence) if int(n) < len(values)]
        text = texts.setdefault(_numbered(re.compile(r"\{\d+\}"), sentence), Text(file, own))
        is_prose = is_asked or (_PROSE.search(sentence) and not _CODE.search(sentence))
        text.is_prose |= bool(is_prose and re.search("[A-Za-z]{2}", sentence))
        text.keeps_order |= is_format


def _numbered(pattern: re.Pattern[str], text: str) -> str:
    numbers = iter(range(len(text)))
    return pattern.sub(lambda _: f"{{{next(numbers)}}}", text)


def _hole(expression: str) -> str:
    return f"\ue000{expression}\ue001"


def _strings(
    node: ast.AST, words: _Words, taken: set[ast.AST], is_asked: bool = False
) -> Iterator[tuple[str, bool]]:
    """Each string, and whether `tr` is called on it. `taken` are those that are part of another."""
    if node in taken or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        return
    if isinstance(node, ast.FunctionDef):
        words = _local_words(node)
        taken.update(part for parts in words.values() for part in parts)
    if isinstance(node, ast.JoinedStr) or _is_text(node):
        yield from ((variant, is_asked) for variant in _variants(node, words, taken))
    if isinstance(node, ast.Call):
        is_asked = getattr(node.func, "id", "") in ("tr", "translate")
    elif not isinstance(node, ast.IfExp):
        is_asked = False
    for child in ast.iter_child_nodes(node):
        yield from _strings(child, words, taken, is_asked)


def _is_text(node: ast.AST) -> bool:
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def _is_choice(node: ast.AST, words: Container[str] = ()) -> bool:
    """Whether it is a text or a choice of texts, such as `"s" * plural`."""
    if isinstance(node, ast.IfExp):
        return _is_choice(node.body, words) and _is_choice(node.orelse, words)
    if isinstance(node, ast.Name):
        return node.id in words
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
        return _is_choice(node.left) and not isinstance(node.right, ast.Constant)
    return isinstance(node, ast.JoinedStr) or _is_text(node)


def _local_words(function: ast.FunctionDef) -> _Words:
    """The variables that are set once to a text, perhaps added to, and only used in f-strings."""
    nodes, words = list(ast.walk(function)), {}
    statements = [n for n in nodes if isinstance(n, (ast.Assign, ast.AugAssign))]
    allowed = {node.value for node in nodes if isinstance(node, ast.FormattedValue)}
    choices = [node for node in allowed if isinstance(node, ast.IfExp)]
    allowed.update(node.body for node in choices if _is_text(node.orelse))
    for node in sorted(statements, key=lambda node: node.lineno):
        target = node.targets[0] if isinstance(node, ast.Assign) else node.target
        if isinstance(target, ast.Name) and _is_choice(node.value):
            if isinstance(node, ast.Assign) and target.id not in words:
                words[target.id] = [node.value]
                allowed.add(target)
            elif isinstance(node, ast.AugAssign) and target.id in words:
                words[target.id].append(node.value)
                allowed.add(target)
    others = {node.id for node in nodes if isinstance(node, ast.Name) and node not in allowed}
    return {name: parts for name, parts in words.items() if name not in others}


def _variants(node: ast.AST, words: _Words, taken: set[ast.AST]) -> list[str]:
    """Choices of words are spelt out, since other languages need the whole sentence."""
    if isinstance(node, ast.Constant):
        taken.add(node)
        return [str(node.value)]
    if isinstance(node, ast.IfExp):
        return [*_variants(node.body, words, taken), *_variants(node.orelse, words, taken)]
    if isinstance(node, ast.BinOp):
        return [*_variants(node.left, words, taken), ""]
    if isinstance(node, ast.Name):
        first, *added = (_variants(part, words, taken) for part in words[node.id])
        return _joined([first, *([*each, ""] for each in added)])
    if isinstance(node, ast.FormattedValue):
        if _is_choice(node.value, words) and node.conversion < 0 and node.format_spec is None:
            return _variants(node.value, words, taken)
        return [_hole(ast.unparse(node.value))]
    taken.add(node)
    return _joined([_variants(child, words, taken) for child in ast.iter_child_nodes(node)])


def _joined(parts: list[list[str]]) -> list[str]:
    return ["".join(each) for each in islice(product(*parts), _MOST_VARIANTS)]
