"""The pipeline that carries rates of change, which no other form can."""

from __future__ import annotations

from ...core.chain.text import at_time, join
from ...core.parameters import Parameters
from ...core.proj import proj
from ...core.route import at_epoch
from ...solver import FitWarning
from ...solver.messages import say
from .draft import Draft
from .trial import Trial

_TRIED_AT = (1990.0, 2050.0)
_NOTE = FitWarning(
    "epoch",
    say(
        "The pipeline carries the rates, and takes each point's epoch from its fourth coordinate, "
        "as cct -t gives it. With none, PROJ misplaces the point in silence. For such a program, "
        "export at an epoch."
    ),
)


def timed_pipeline(parameters: Parameters) -> Draft:
    """Tried at an early and a late epoch."""
    steps, gaps = Trial(parameters).steps, []
    for epoch in _TRIED_AT:
        trial = Trial(at_epoch(parameters, epoch))
        gaps.append(trial.gap(proj().run(join([at_time(epoch), *steps]), trial.source)))
    return Draft(join(steps), max(gaps), (_NOTE,))
