"""The manual that ships in the zip, as pages for a web browser. Qt reads the Markdown."""

from __future__ import annotations

import os
import re
import textwrap
from functools import lru_cache, partial
from html import escape, unescape
from pathlib import Path
from urllib.parse import unquote, urlsplit

from qgis.core import QgsApplication
from qgis.PyQt.QtGui import QTextDocument

from ..formats.atomic import write_text
from ..solver import DatumFitError

_ROOT = Path(os.path.abspath(__file__)).parent.parent
_PAGE = """<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><title>{title}</title><style>
body {{ font: 11pt/1.5 sans-serif; margin: 1em auto; max-width: 56em; padding: 0 1em; }}
table {{ border-collapse: collapse; margin: 1em 0; }}
td {{ border-bottom: 1px solid #bbb; padding: 0.3em 0.6em; vertical-align: top; }}
td p {{ margin: 0; }}
pre, code {{ background: #8882; }}
pre {{ overflow-x: auto; padding: 0.6em; }}
img {{ max-width: 100%; }}
.quote {{ border-left: 3px solid #bbb; padding-left: 1em; }}
</style></head><body><nav><a href="{index}">DatumFit: all pages</a></nav>{body}</body></html>"""
_CODE = re.compile(r"^( *)```[^\n]*\n(.*?)\n *```$|(?<!`)(`+)(?!`)(.+?)(?<!`)\3(?!`)", re.M | re.S)
_HELD = re.compile("\ue000(\\d+)\ue001")
# Qt writes the look of every element into it. Only bold and italics are the text's own.
_LOOK = re.compile(r'(<(?:p|li|ul|ol|h\d|table)\b[^>]*?) (?:style|border)="[^>]*>')
_QUOTE = re.compile(r'<p style="[^"]*margin-right:[1-9][^>]*>')
_SPAN_LOOK = re.compile(r" ?(?:font-size|font-family|color):[^;\"]*;")


def help_url(page: str) -> str:
    """The address of a page of docs/, given as "dialog" or "dialog#control". It needs no network.

    The pages are made on first use, in the user's profile.
    """
    name, mark, anchor = page.partition("#")
    path = Path("docs", f"{name}.md")
    try:
        made = _pages(Path(QgsApplication.qgisSettingsDirPath(), "datumfit", "manual").absolute())
    except (DatumFitError, OSError):  # the profile is read-only
        return (_ROOT / path).as_uri()
    return (made / path).with_suffix(".html").as_uri() + mark + anchor


@lru_cache(maxsize=1)
def _pages(folder: Path) -> Path:
    for source in (_ROOT / "README.md", *_ROOT.glob("docs/**/*.md")):
        path = (folder / source.relative_to(_ROOT)).with_suffix(".html")
        path.parent.mkdir(parents=True, exist_ok=True)
        body = _body(source.read_text(encoding="utf-8"))
        body = re.sub(r'(<a href|<img src)="([^"]*)"', partial(_linked, source), body)
        body = re.sub(r"<h(\d)>(.*?)</h\1>", _anchored, body)
        title = _plain("".join(re.findall(r"<h1[^>]*>(.*?)</h1>", body)[:1]))
        index = f"{(folder / 'README.html').as_uri()}#documentation"
        write_text(path, _PAGE.format(title=escape(title), index=escape(index), body=body))
    return folder


def _body(markdown: str) -> str:
    """Code is held back meanwhile, since Qt would write it as plain text."""
    held: list[str] = []

    def hold(found: re.Match[str]) -> str:
        indent, block, _, span = found.groups()
        if span is None:
            held.append(f"<pre>{escape(textwrap.dedent(block))}</pre>")
            return f"\n{indent}\ue000{len(held) - 1}\ue001\n"
        held.append("<code>{}</code>".format(escape(span.replace("\\|", "|"))))
        return f"\ue000{len(held) - 1}\ue001"

    document = QTextDocument()
    document.setMarkdown(_CODE.sub(hold, markdown))
    body = document.toHtml().partition("<body")[2].partition(">")[2].rpartition("</body>")[0]
    body = _QUOTE.sub('<p class="quote">', body)
    body = _SPAN_LOOK.sub("", _LOOK.sub(r"\1>", body))
    return _HELD.sub(lambda found: held[int(found[1])], body)


def _linked(source: Path, found: re.Match[str]) -> str:
    """A page leads to its HTML, and a picture or an example to the plugin's own file."""
    address = urlsplit(unescape(found[2]))
    if address.scheme or not address.path:
        return found[0]
    if address.path.endswith(".md"):
        target = address._replace(path=f"{address.path[:-3]}.html").geturl()
    else:
        target = Path(os.path.normpath(source.parent / unquote(address.path))).as_uri()
    return f'{found[1]}="{escape(target)}"'


def _anchored(found: re.Match[str]) -> str:
    """A heading with the anchor that Markdown viewers give it."""
    anchor = re.sub(r"[^\w\- ]", "", _plain(found[2]).lower()).replace(" ", "-")
    return f'<h{found[1]} id="{anchor}">{found[2]}</h{found[1]}>'


def _plain(html: str) -> str:
    return unescape(re.sub("<[^>]*>", "", html))
