"""The manual opens offline, whole, and with every link working."""

import re
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import urldefrag, urljoin

from qgis.PyQt.QtCore import QUrl

from datumfit.algorithms.manual import help_url

ROOT = Path(__file__).resolve().parents[2]


class Page(HTMLParser):
    def __init__(self, url):
        super().__init__()
        self.links, self.anchors, self.text = [], {""}, ""
        self.feed(Path(QUrl(url).toLocalFile()).read_text(encoding="utf-8"))
        self.links = [urljoin(url, link) for link in self.links]

    def handle_starttag(self, tag, attributes):
        self.links += [value for key, value in attributes if key in ("href", "src")]
        self.anchors |= {value for key, value in attributes if key == "id"}

    def handle_data(self, data):
        self.text += data


def test_every_link_and_picture_leads_to_a_file_and_its_heading(qgis_app):
    urls = [help_url(path.stem) for path in (ROOT / "docs").glob("*.md")]
    pages = {url: Page(url) for url in (*urls, urljoin(urls[0], "../README.html"))}
    links = {link for page in pages.values() for link in page.links if link.startswith("file:")}
    links.add(help_url("dialog#control"))
    broken = [
        link
        for link in links
        for url, anchor in [urldefrag(link)]
        if not (
            anchor in pages[url].anchors if url in pages else Path(QUrl(url).toLocalFile()).exists()
        )
    ]
    assert broken == [] and any(link.endswith(".png") for link in links)


def test_no_word_is_lost_and_code_keeps_its_lines(qgis_app):
    for path in (ROOT / "docs").glob("*.md"):
        source, text = path.read_text(encoding="utf-8"), Page(help_url(path.stem)).text
        prose = re.sub(r"!\[[^]]*\]|(?<=\])\([^)]*\)|```\w+", "", source)
        assert [word for word in set(re.findall(r"[^\W\d_]+", prose)) if word not in text] == []
        assert all(
            block in text for block in re.findall(r"^```\w*\n(.*?)\n```", source, re.M | re.S)
        )


def test_a_quoted_verdict_stands_out(qgis_app):
    html = Path(QUrl(help_url("job-scan")).toLocalFile()).read_text(encoding="utf-8")
    assert re.findall(r'<p class="quote">(\w+)', html) == ["Meets", "Inside", "Slope"]
