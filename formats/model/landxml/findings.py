"""What there is to say about a moved design."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from ....solver import FitWarning
from ....solver.errors import name_some
from ....solver.messages import Length, put, say
from .document import Node
from .ground import TOLERANCE


@dataclass
class Findings:
    """`misses` are in metres. `left` and `guessed` name one element of each kind."""

    misses: dict[Node, float] = field(default_factory=dict)
    left: dict[str, str] = field(default_factory=dict)
    guessed: dict[str, str] = field(default_factory=dict)
    unplaced: dict[Node, None] = field(default_factory=dict)
    said: list[FitWarning] = field(default_factory=list)

    def measure(self, node: Node, miss: float) -> None:
        """Note how far an element is from its exact place."""
        if miss > max(TOLERANCE, self.misses.get(node, 0)):
            self.misses[node] = miss

    def leave(self, node: Node, part: str = "") -> None:
        """Note an element, or a part of one, that keeps its old numbers."""
        self.left.setdefault(f"{node.name} {part}", _name(node, part))

    def guess(self, node: Node, part: str) -> None:
        """Note a size whose unit the file does not state."""
        self.guessed.setdefault(f"{node.name} {part}", _name(node, part))

    def tell(self, code: str, message: str) -> None:
        """Say something once."""
        if (warning := FitWarning(code, message)) not in self.said:
            self.said.append(warning)

    def warnings(self) -> Iterator[FitWarning]:
        """The doubts, and the notes."""
        yield from self.said
        if self.misses:
            worst = sorted(self.misses, key=self.misses.__getitem__, reverse=True)
            message = say(
                "Lines, arcs, spirals and grades keep their shape between their ends, and contours "
                "stay level. That is over {0} off for {1:,} of them, and {2} at worst: {3}. "
                "Split them first, or fit a model without tilt, shear or distortion.",
                Length(TOLERANCE),
                len(worst),
                Length(self.misses[worst[0]], ".4f"),
                name_some([node.title for node in worst], 5),
            )
            yield FitWarning("design-shape", message, tuple(node.title for node in worst))
        if self.left:
            message = say(
                "These, and others of their kind, still have their old values: {0}. Correct them "
                "in the program that made the file.",
                name_some(list(self.left.values())),
            )
            yield FitWarning("not-moved", message, tuple(self.left.values()))
        if self.unplaced:
            message = say(
                "These have levels but no place in plan, and took the change of level at the "
                "file's middle: {0}. Export them with their geometry.",
                name_some([node.title for node in self.unplaced], 5),
            )
            yield FitWarning("design-shape", message)
        if self.guessed:
            message = say(
                "The file states no unit for these sizes, so they were converted like its lengths: "
                "{0}. If they are in inches or millimetres, state that in Units first.",
                name_some(list(self.guessed.values())),
            )
            yield FitWarning("reading", message)


def _name(node: Node, part: str) -> str:
    return put("{0}: {1}", node.title, part[:40]) if part else node.title
