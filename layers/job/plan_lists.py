"""Which text files of a job are point lists, and which columns of them move."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...core.control.stated import list_account
from ...core.crs.area import is_beyond
from ...formats.pointfile.columns import IGNORED
from ...formats.pointfile.read import ReadOptions
from ...formats.pointlist.source import PointList
from ...solver import DatumFitError
from ...solver.messages import say
from ..control.crs_names import with_codes
from ..crs.systems import system_of
from .choices import Choices
from .step import Step, moved, unmoved


def plan_list(step: Step, choices: Choices) -> Step:
    """Any table of numbers reads as points, so only those that lie at the control are moved."""
    plain = partial(unmoved, step, choices, say("It is no list of points at this site."))
    path, told = str(step.file.path), {use.fields for use in step.file.uses if use.fields}
    try:
        source = PointList(path, ReadOptions(), choices.inverse, with_codes)
    except DatumFitError:
        return plain(bool(told))
    if told:
        step = replace(step, columns=_columns(source, told))
        if not step.columns:
            return plain(True)
        source = PointList(path, ReadOptions(step.columns), choices.inverse, with_codes)
    points = source.first
    account = list_account(points)[0].told(system_of(step.crs))
    is_assumed = any(warning.code == "assumed-columns" for warning in points.warnings)
    is_named = bool(source.layout.sets) or not is_assumed  # a header names each of the sets
    try:
        route = choices.gate(account)
        if route is None:
            return moved(step, None, account.sample)
        places = np.where(np.isnan(account.sample), route.height, account.sample)
        places = places[:, [1, 0, 2]] if route.swaps_columns else places
        route.apply(places)
    except DatumFitError:
        if told or account.system is not None:  # it says that it holds coordinates
            raise
        return plain(is_named)
    is_here = route.site is not None and route.far_warning(places) is None
    system = route.parameters.source.system  # with no control, its area is all there is to go by
    could_be = route.site is None and not is_beyond(system, places)
    says_so = bool(told) or account.system is not None or (is_named and could_be)
    # Small numbers of any kind lie at a site grid's control, so there the header must name them.
    is_telling = is_named or route.parameters.source.kind.on_earth
    if says_so or (is_here and is_telling):
        return moved(step, route, places)
    return plain(is_named or (is_here and not source.layout.header))


def _columns(source: PointList, told: set[tuple[str, ...]]) -> tuple[str, ...]:
    """The roles that a project's layers give; none where they differ, or are not X and Y."""
    layout, fields = source.layout, max(told, key=len)
    if len(fields) < 2 or any(other != fields[: len(other)] for other in told):
        return ()
    names = [name.strip() for name in layout.header]
    if not names and layout.start:  # a header whose words tell nothing
        names = [name.strip(' "') for name in source.head[layout.start - 1].split(layout.delimiter)]
    names = names or [f"field_{at + 1}" for at in range(layout.width)]  # as QGIS numbers them
    if any(names.count(field) != 1 for field in fields):
        return ()
    roles = dict(zip(map(names.index, fields), "xyz"))
    if len(fields) == 2 and "z" in layout.columns and layout.header and not layout.guess:
        roles.setdefault(layout.columns.index("z"), "z")
    return tuple(roles.get(at, IGNORED) for at in range(layout.width))
