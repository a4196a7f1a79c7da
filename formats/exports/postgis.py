"""SQL that moves a PostGIS table where it lies.

PostGIS runs no pipeline before version 3.4, and then builds it anew for every row. So each affine
run of steps is an ST_Affine, and each side's conversion an ST_Transform that stays on its datum.
"""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from itertools import groupby
from string import Template

import numpy as np

from ...core.chain.chain import Chain
from ...core.chain.conversion import Conversion
from ...core.chain.step import Step, apply_matrix
from ...core.chain.text import number
from ...core.crs.geodetic import ellipsoid_terms
from ...core.crs.side import Frame, Side
from ...core.crs.system import CrsKind
from ...core.door.data import route_for
from ...core.proj import proj
from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.messages import say
from .draft import Draft
from .trial import TOLERANCE, Trial

_SPARE_SRIDS = range(920_000, 998_000)
_DEGREE = 111_320  # metres, at most
# OFFSET 0 keeps the test from the planner, which would not yet see the new SRIDs.
_SCRIPT = Template(  # in English
    """\
-- Moves a table in place, whole or not at all, on PostGIS 3.1 or later. Run it once.
DO $$datumfit$$
DECLARE
  moved_table regclass := 'my_table';  -- or 'my_schema."My table"'
  moved_column name := 'geom';
  height float8 := $height;  -- assumed where there is no Z
  kind text;
  stray boolean;
BEGIN
  SELECT postgis_typmod_type(atttypmod) INTO kind FROM pg_attribute
    WHERE attrelid = moved_table AND attname = moved_column AND atttypid = 'geometry'::regtype;
  IF NOT FOUND THEN
    RAISE '% has no geometry column %.', moved_table, moved_column;
  END IF;
  EXECUTE format('SELECT EXISTS (SELECT FROM %1$$s WHERE $stray)', moved_table, moved_column)
    INTO stray;
  IF stray THEN
    RAISE '% is not in $expected. It may have been moved already.', moved_table;
  END IF;
$define\
  CREATE FUNCTION pg_temp.datumfit_3d(g geometry) RETURNS geometry LANGUAGE sql AS $$$$
    SELECT ST_SetSRID($moved, $srid)
  $$$$;
  PERFORM FROM (SELECT ST_MakePoint($start) AS g OFFSET 0) AS test
    WHERE ST_3DDWithin(ST_Scale(pg_temp.datumfit_3d(g), $metres),
      ST_Scale(ST_SetSRID(ST_MakePoint($end), $srid), $metres), $tolerance);
  IF NOT FOUND THEN
    RAISE 'This server''s PROJ puts the test point elsewhere. Transform the layer in QGIS.';
  END IF;
  EXECUTE format(
    'ALTER TABLE %1$$s ALTER %2$$I TYPE geometry%3$$s USING CASE ST_Zmflag(%2$$I)
      WHEN 0 THEN $flat(pg_temp.datumfit_3d(ST_Force3DZ(%2$$I, %4$$s)))
      WHEN 1 THEN $measured(pg_temp.datumfit_3d(ST_Force4D(%2$$I, %4$$s)))
      ELSE pg_temp.datumfit_3d(%2$$I) END',
    moved_table, moved_column,
    (SELECT CASE WHEN atttypmod < 0 THEN '' ELSE format('(%s, $srid)', $kind) END
      FROM pg_attribute WHERE attrelid = moved_table AND attname = moved_column),
    height);
  DROP FUNCTION pg_temp.datumfit_3d;
${forget}\
END
$$datumfit$$;"""
)
_DEFINE = Template("  INSERT INTO spatial_ref_sys (srid, proj4text) VALUES ($srid, '$text');\n")
_FORGET = Template("  DELETE FROM spatial_ref_sys WHERE srid = $srid;\n")


@dataclass(frozen=True)
class _Crs:
    """A CRS as PostGIS knows it: by its EPSG code, or by a PROJ string under a spare SRID."""

    text: str
    code: int | None = None
    northing_first: bool = False

    @property
    def srid(self) -> int:
        """A session remembers what an SRID meant, so each text has its own."""
        return self.code or _SPARE_SRIDS[zlib.crc32(self.text.encode()) % len(_SPARE_SRIDS)]

    def ordered(self, points: Floats) -> Floats:
        """Points in PostGIS's order as PROJ takes them, or back."""
        return points[:, [1, 0, 2]] if self.northing_first else points


def postgis_sql(trial: Trial) -> Draft:
    """One statement, which first tries a point in the server's own PROJ."""
    source, target = trial.parameters.source, trial.parameters.target
    moved, points, used = _expression(trial)
    own = [crs for crs in dict.fromkeys(used) if not crs.code]
    start, srid = (side.system.horizontal.code or 0 for side in (source, target))
    # A table with no SRID is taken at its word, and so is any where the source has no code.
    stray = [f"ST_SRID(%2$I) NOT IN (0, {start})" if start else f"ST_SRID(%2$I) = {srid or -1}"]
    stray += ["ST_Zmflag(%2$I) < 2"] * source.holds_xyz
    plan = _DEGREE if target.kind is CrsKind.GEOGRAPHIC else target.plan_unit
    height = route_for(trial.parameters).height
    text = _SCRIPT.substitute(
        height=number(height),
        stray=" OR ".join(stray),
        expected=(f"EPSG:{start}" if start else "the source CRS") + " with Z" * source.holds_xyz,
        define="".join(_DEFINE.substitute(srid=crs.srid, text=crs.text) for crs in own),
        forget="".join(_FORGET.substitute(srid=crs.srid) for crs in own),
        moved=moved,
        srid=srid,
        start=_numbers(trial.source[0]),
        end=_numbers(points[0]),
        metres=_numbers(np.array([plan, plan, target.units.z_unit])),
        tolerance=TOLERANCE,
        # Geocentric X and Y alone are no place, so there a table gains Z.
        flat="" if target.holds_xyz else "ST_Force2D",
        measured="" if target.holds_xyz else "ST_Force3DM",
        kind="regexp_replace(kind, 'Z?(M?)$', 'Z\\1')" if target.holds_xyz else "kind",
    )
    note = say(
        "The SQL takes geometries without Z to be at height {0:.3f}, which it lets you set.", height
    )
    return Draft(text, trial.gap(points), (FitWarning("heights", note),))


def _expression(trial: Trial) -> tuple[str, Floats, list[_Crs]]:
    """The SQL that moves the geometry g, where it puts the trial points, and the CRSs it names."""
    text, points, used = "g", trial.source, []
    for is_affine, run in groupby(trial.parameters.chain, lambda step: step.matrix is not None):
        steps = tuple(run)
        matrix = Chain(steps).matrix
        if matrix is not None and not np.array_equal(matrix, np.eye(4)):
            terms = _numbers(np.append(matrix[:3, :3], matrix[:3, 3]))
            text, points = f"ST_Affine({text},\n      {terms})", apply_matrix(matrix, points)
        for step in () if is_affine else steps:
            start, end = _ends(step, trial)
            text = f"ST_Transform(ST_SetSRID({text}, {start.srid}), {end.srid})"
            points = end.ordered(proj().reproject(start.text, end.text, start.ordered(points)))
            used += [start, end]
    return text, points, used


def _ends(step: Step, trial: Trial) -> tuple[_Crs, _Crs]:
    source, target = trial.parameters.source, trial.parameters.target
    if step == Conversion(source.conversion):
        return _stored(source), _framed(source)
    if step.inverse() == Conversion(target.conversion):
        return _framed(target), _stored(target)
    raise DatumFitError(
        say(
            "PostGIS has no function for a part of this transformation, such as a geoid, a "
            "distortion correction or a datum shift that keeps heights. Transform the layer in "
            "QGIS, with a PostGIS table as the output."
        )
    )


def _stored(side: Side) -> _Crs:
    system = side.system.horizontal
    if system.code:
        return _Crs(system.shortest, system.code, system.northing_first)
    return _by_text(proj().spell(system.wkt, "proj"), side)


def _framed(side: Side) -> _Crs:
    """With an ellipsoid and no datum, so that PROJ adds no shift of its own."""
    is_local = side.frame is Frame.LOCAL_PROJECTION
    text = side.conversion[-1] if is_local else f"+proj=geocent {ellipsoid_terms(side.system)}"
    return _by_text(f"{text} +type=crs", side)


def _by_text(text: str, side: Side) -> _Crs:
    if not text or set(text) & set("'$\\"):
        raise DatumFitError(
            say(
                "PostGIS cannot be told the CRS {0}. Transform the layer in QGIS.", side.system.name
            )
        )
    return _Crs(text)


def _numbers(values: Floats) -> str:
    return ", ".join(map(number, values))
