"""The manual keeps up with the source: its links, warnings, flags, inputs and Python."""

import ast
import inspect
import re
import shlex
import shutil

import pytest

from datumfit.cli import main
from datumfit.solver import Fit, fit
from support.layers import EXAMPLES

ROOT = EXAMPLES.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SOURCE = ("solver", "core", "formats", "cli", "layers", "algorithms", "ui")


def read(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def prose(path):
    return re.sub(r"```.*?```", "", path.read_text(encoding="utf-8"), flags=re.S)


def links(path):
    """Each relative link's file and anchor."""
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(path)):
        name, _, anchor = link.partition("#")
        yield (path.parent / name).resolve() if name else path, anchor


def anchors(path):
    headings = re.findall(r"^#+ (.*)", prose(path), re.M)
    return {re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings}


def test_every_link_and_anchor_resolves():
    broken = [
        (page.name, file.name, anchor)
        for page in PAGES
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_the_readme_lists_every_page_and_every_picture_is_used():
    listed = re.findall(r"\| \[[^]]+\]\(docs/([^)]+)\)", prose(PAGES[0]))
    assert sorted(listed) == sorted(page.name for page in PAGES[1:])
    assert set(ROOT.glob("docs/images/*")) <= {file for page in PAGES for file, _ in links(page)}


def warning_codes(path):
    """Where a file passes its codes on by name, they are its texts that are spelled like one."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    for node in nodes:
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "FitWarning":
            if isinstance(node.args[0], ast.Constant):
                yield node.args[0].value
            elif isinstance(node.args[0], ast.Name) and node.args[0].id != "NOTE":
                texts = (str(other.value) for other in nodes if isinstance(other, ast.Constant))
                yield from filter(re.compile(r"[a-z]+(-[a-z]+)+").fullmatch, texts)


def test_every_warning_code_is_explained():
    paths = [path for folder in SOURCE for path in (ROOT / folder).rglob("*.py")]
    codes = {code for path in paths for code in warning_codes(path)}
    rows = re.findall(r"^\| (`.*?) \|", read("results.md").partition("## Warnings")[2], re.M)
    assert codes == set(re.findall(r"`([\w-]+)`", " ".join(rows)))


@pytest.mark.parametrize("command", ["fit", "apply", "export"])
def test_every_flag_is_explained(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    flags = set(re.findall(r"^  (?:-\w(?: \w+)?, )?(--[\w-]+)", capsys.readouterr().out, re.M))
    assert "--output" in flags and flags <= set(re.findall(r"`(--[\w-]+)", read("command.md")))


def test_every_algorithm_and_name_of_the_estimate_is_explained(provider):
    estimate = provider.algorithm("estimate")
    names = {
        *(algorithm.id() for algorithm in provider.algorithms()),
        *(p.name().replace("TARGET", "SOURCE") for p in estimate.parameterDefinitions()),
        *(output.name() for output in estimate.outputDefinitions()),
    }
    assert names <= set(re.findall(r"`([\w:]+)`", read("qgis.md")))


def test_the_solvers_keywords_and_attributes_are_explained():
    names = {*list(inspect.signature(fit).parameters)[2:], *vars(Fit)}
    public = {name for name in names if not name.startswith("_")}
    assert public <= set(re.findall(r"`(\w+)[`(]", read("command.md")))


@pytest.mark.parametrize("name", ["command.md", "conventions.md", "method.md"])
def test_the_examples_run(name, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    (commands,) = re.findall(r"```sh\n(.*?)```", read(name), re.S)
    assert {main(shlex.split(line)[1:]) for line in commands.splitlines()} == {0}
    for code in re.findall(r"```python\n(.*?)```", read(name), re.S):
        exec(code, {})
