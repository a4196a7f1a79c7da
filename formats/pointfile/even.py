"""Finding the cells of many lines in one go, where all are plain rows of one width."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...solver.arrays import Indices
from ..padded import cut, encoded
from .cells import SPACES

_COMMENT = re.compile(r"[\r\n]\s*(?:#|//)")
_FEED, _RETURN, _TAB = b"\n\r\t"


class EvenRows(NamedTuple):
    """`starts` and `ends` have a row for each line, and `lines` the byte after each one's end."""

    data: bytes
    starts: Indices
    ends: Indices
    lines: Indices

    def column(self, index: int) -> Sequence[str]:
        """Its cells, with any spaces that stand between them and their delimiters."""
        return cut(self.data, self.starts[:, index], self.ends[:, index])

    def around(self, indexes: Sequence[int]) -> list[Sequence[str]]:
        """The whole lines as columns: every other one is one of these, in their order."""
        cells = (edge[:, index] for index in indexes for edge in (self.starts, self.ends))
        edges = [np.append(0, self.lines[:-1]), *cells, self.lines]
        return [cut(self.data, start, end) for start, end in zip(edges, edges[1:])]


def even_rows(text: str, count: int, delimiter: str, width: int) -> EvenRows | None:
    """None unless the text is `count` whole lines of `width` cells, with no quote or comment."""
    has_comment = ("#" in text or "/" in text) and _COMMENT.search(f"\n{text}")
    if has_comment or '"' in text or "\0" in text or not text.endswith("\n"):
        return None
    data = encoded(text)
    codes = np.frombuffer(data, np.uint8)
    is_feed = codes == _FEED
    feeds, apart = np.flatnonzero(is_feed), is_feed | (codes == ord(delimiter))
    if delimiter == SPACES:
        apart |= (codes == _TAB) | (codes == _RETURN)
        edges = np.flatnonzero(np.diff(apart, prepend=True))
        starts, ends = edges[::2], edges[1::2]
    else:
        ends = np.flatnonzero(apart)
        starts = np.append(0, ends[:-1] + 1)
    if len(feeds) != count or len(ends) != count * width:
        return None
    starts, ends = starts.reshape(count, width), ends.reshape(count, width)
    if (ends[:, -1] > feeds).any() or (starts[1:, 0] <= feeds[:-1]).any():
        return None
    ends[:, -1] -= codes[ends[:, -1] - 1] == _RETURN
    return EvenRows(data, starts, ends, feeds + 1)
