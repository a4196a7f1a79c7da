"""The projections in which the models that need a vertical are fitted."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...solver.arrays import Floats
from ...solver.messages import say
from ..chain.text import inverted, number
from ..chain.units import Units
from .geodetic import ellipsoid_terms, geodetic_steps, semi_axes
from .side import Frame, Side
from .system import System


def at_site(side: Side, site: Floats) -> Side:
    """The side in a transverse Mercator with true scale at the middle of its points."""
    angles = side.geodetic(np.nan_to_num(site))
    # The mean of directions, so that a site on the antimeridian is centred on it.
    longitude = math.degrees(np.angle(np.exp(1j * angles[:, 0]).mean()))
    latitude = math.degrees(angles[:, 1].mean())
    origin = f"+lat_0={number(round(latitude, 6))} +lon_0={number(round(longitude, 6))}"
    conversion = (*side.down, f"+proj=tmerc {origin} +k=1 {ellipsoid_terms(side.system)}")
    return replace(side, frame=Frame.LOCAL_PROJECTION, conversion=conversion)


def in_projection(side: Side, other: System) -> Side:
    """The side in another CRS's projection and along its axes, in metres, with no datum shift."""
    steps = list(side.down)
    ours, theirs = (minor / major for major, minor in map(semi_axes, (side.system, other)))
    if abs(ours - theirs) > 1e-9:
        # The same latitudes on another ellipsoid would stretch the site; through Mercator's
        # projection it keeps its shape.
        mercator = "+proj=merc +a=1 +b={}".format
        steps += [mercator(number(ours)), *inverted([mercator(number(theirs))])]
    steps += [*inverted(geodetic_steps(other)), *(Units(other.xy_unit).text or ())]
    return replace(
        side, frame=Frame.LOCAL_PROJECTION, conversion=tuple(steps), projection=other.name
    )


def turned_over(side: Side) -> Side:
    """A Cartesian side with its axes exchanged, for a CRS whose own are left-handed."""
    swap = Units(side.units.xy_unit, swap_xy=True).text or ()
    units = replace(side.units, xy_unit=1.0)
    name = say("{0}, with its axes in right-handed order", side.system.name)
    return replace(
        side, frame=Frame.LOCAL_PROJECTION, units=units, conversion=swap, projection=name
    )
