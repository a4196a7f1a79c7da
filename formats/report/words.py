"""The words of the choices, which files and scripts hold in English, as messages."""

from __future__ import annotations

from ...solver.messages import say

_WORDS: dict[str, str] = {
    said: said
    for group in (
        (say("source"), say("target")),
        (say("control"), say("check"), say("off")),
        (say("full"), say("position"), say("height")),
        (say("plane"), say("shift")),
        (say("none"), say("collocation"), say("triangles")),
        (say("arcseconds"), say("milliarcseconds"), say("degrees"), say("gon")),
        (say("microradians"), say("orthonormal")),
        (say("automatic"), say("as its header says"), say("as the control")),
        (say("id"), say("description"), say("weight"), say("role"), say("use")),
    )
    for said in group
}
_WORDS["coordinate-frame"] = say("coordinate frame")
_WORDS["position-vector"] = say("position vector")


def word(choice: object) -> str:
    """A choice for people. A proper name, such as A4 or procrustes, stays as it is."""
    return _WORDS.get(str(choice), str(choice))
