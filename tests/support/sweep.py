"""One job with a known answer, and what becomes of its data in each kind, spelling and surface."""

import re
import struct
from dataclasses import dataclass
from itertools import count

import numpy as np

import datumfit
from support.carriers import WRITERS, label, read, write_layer, write_list
from support.geodesy import rotation
from support.jobs import estimate
from support.moving import SURFACES, Refused, command
from support.spellings import judge, spellings

MILLIMETRE = 1e-3
ANGLES = "angles"  # in the reason why a drawing cannot be in degrees


@dataclass(frozen=True)
class Case:
    """Data in `crs` around a longitude and latitude, with control in that CRS or in `control`.

    The target is a UTM zone on another datum, or with `to_site` a grid with no CRS. `geoid` is
    the metres by which the control's heights are above the data's. `refusal` is a pattern.
    """

    crs: str
    place: tuple
    control: str = ""
    to_site: bool = False
    epoch: float = 0
    geoid: float = 0
    refusal: str = ""


class Job:
    """`faults` gets a line for each cell that is wrong, and `counts` what became of the rest."""

    def __init__(self, case, folder, seed=0):
        self.case, self.folder, self._names = case, folder, count()
        self.faults, self.counts = [], {"agreed": 0, "refused": 0}
        self.random = random = np.random.default_rng(seed)
        longitude, latitude = case.place
        self.start = case.control or case.crs
        zone = f"EPSG:{32601 + 100 * (latitude < 0) + int((longitude + 180) // 6) % 60}"
        self.end = "" if case.to_site else zone
        self._own, self._fitted = judge(case.crs or zone), judge(self.start or zone)
        degrees = np.array([1 / np.cos(np.radians(latitude)), 1, 111e3]) / 111e3
        middle = np.array([longitude, latitude, 300])
        around = (middle + np.vstack([np.zeros(3), np.eye(3)[:2] * 1e-3])) * (1, 1, 0)
        self._origin, *ahead = self._fitted.stored(around)
        self._is_left_handed = bool(np.linalg.det((ahead - self._origin)[:, :2]) < 0)
        self._control = middle + random.uniform(-1, 1, (8, 3)) * (300, 300, 90) * degrees
        # The data lies on a steep plane, so that a raster's heights show a shift in plan too.
        self.points = self._own.stored(middle + random.uniform(-30, 30, (6, 3)) * degrees)
        offsets = (self.points - self.points.mean(axis=0)) * self._own.metres
        self.points[:, 2] = (300 + offsets[:, :2] @ (0.8, 0.5)) / self._own.z_unit
        self.places = self._own.places(self.points)
        self.as_control, self.expected = self._sides(self.places)
        self.texts = spellings(case.crs, self.places)
        self.start_texts = spellings(self.start, self.places) if case.control else dict(self.texts)
        if case.geoid or case.refusal:  # which turn on what a PROJ string cannot name
            self.texts.pop("proj", None)
            self.start_texts.pop("proj", None)

    def _sides(self, places):
        """The places as the control has them, and as the target does."""
        case, fitted = self.case, self._fitted
        source = fitted.stored(places + np.array([0, 0, case.geoid]))
        if self.end and case.crs:
            turned = fitted.geocentric(places) @ rotation(2e-4, -3e-4, 4e-4).T
            end = judge(self.end)
            return source, end.stored(end.from_geocentric(1.000005 * turned + (90, -60, 120)))
        origin = self._origin
        plan = (source - origin)[:, [1, 0] if self._is_left_handed else [0, 1]] * fitted.xy_unit
        turned = np.column_stack([plan, places[:, 2]]) @ rotation(0, 0, 25).T
        return source, turned + (origin + 50 if self.end else (2000, 5000, -40))

    def stem(self):
        return self.folder / f"data{next(self._names)}"

    def fit(self, surface, spelling="code"):
        """Make the parameter file, from control whose CRS is spelled so."""
        case, (source, target) = self.case, self._sides(self._control)
        texts = self.start_texts
        spelling = spelling if spelling in texts else "code"
        write = write_list if surface == "command" else write_layer
        files = [
            write(self.stem(), source, spelling, texts[spelling]),
            write(self.stem(), target, "code", self.end),
        ]
        self.parameters = self.stem().with_suffix(".json")
        values = {"SOURCE_EPOCH": case.epoch, "GEOID": case.geoid and self._geoid()}
        values = {name: value for name, value in values.items() if value}
        if surface == "command":
            flags = [f"--{name.lower().replace('_', '-')}={v}" for name, v in values.items()]
            command("fit", *files, "-o", self.parameters, *flags)
        else:
            estimate(*map(str, files), PARAMETERS=str(self.parameters), **values)
        self._saved = datumfit.load(self.parameters)
        self._has_surface = bool(self.start) and judge(texts[spelling]).has_vertical
        self._name = f"fit by {surface} in {spelling}"

    def _geoid(self):
        path, (longitude, latitude) = self.folder / "geoid.gtx", self.case.place
        head = struct.pack(">4d2i", latitude - 1, longitude - 1, 1, 1, 3, 3)
        path.write_bytes(head + struct.pack(">9f", *[self.case.geoid] * 9))
        return str(path)

    def _hold(self, cell, found, expected, metres=1):
        gap = np.abs((found - expected) * metres).max()
        self.counts["agreed"] += bool(gap < MILLIMETRE)
        self.faults += [f"{self._name}, {cell}: {gap:.4f} m off"] * (not gap < MILLIMETRE)

    def load(self):
        """`datumfit.load` takes arrays that are as the control was."""
        self._hold("load", self._saved.apply(self.as_control), self.expected)
        back = self._saved.inverse().apply(self.expected)
        self._hold("load, back", back, self.as_control, self._fitted.metres)

    def spellings_of(self, kind, turn=0):
        """Those that this kind of data can state the CRS in, starting with another at each turn."""
        names = list(self.texts)
        if kind == "drawing":  # which cannot say how it differs from the control
            names = [] if self.case.control else ["code"]
        if kind == "cloud" and self.case.crs:  # LAS has keys for EPSG's codes, and WKT
            names = [n for n in names if re.match(r"EPSG:|\w+\[", self.texts[n])]
        return np.roll(names, -turn).tolist()

    def cell(self, kind, spelling, surfaces, back=""):
        """Move one file on these surfaces. On `back`, it then returns and goes again."""
        case = self.case
        path = WRITERS[kind](self.stem(), self.points, spelling, self.texts[spelling])
        refusal = ANGLES if kind == "drawing" and self._own.is_angular else case.refusal
        name, results = f"{kind} in {spelling}", []
        for surface in surfaces:
            moved = self._move(f"{name} by {surface}", surface, kind, path, False, refusal)
            if moved:
                results.append(read(kind, moved, self.expected))
                self._hold(f"{name} by {surface}", results[-1], self.expected)
        if results and np.ptp(results, axis=0).max() > MILLIMETRE / 5:
            self.faults.append(f"{self._name}, {name}: the surfaces differ")
        if back and moved:
            self._return(f"{name} by {back}", back, kind, moved)

    def _return(self, cell, surface, kind, moved):
        home = self._move(f"{cell}, back", surface, kind, moved, True)
        if not home:
            return
        found = read(kind, home, self.as_control)
        self._hold(f"{cell}, back", found, self.as_control, self._fitted.metres)
        if kind in ("raster", "cloud", "layer"):
            self._hold_label(f"{cell}, back", *label(kind, home))
        if again := self._move(f"{cell}, again", surface, kind, home, False):
            self._hold(f"{cell}, again", read(kind, again, self.expected), self.expected)

    def _hold_label(self, cell, text, epoch):
        is_right = bool(text) == bool(self.start)
        if text and is_right:
            keeps_surface = judge(text).has_vertical >= self._has_surface
            is_right = keeps_surface and self._fitted.agrees(text, self.places)
        if not is_right or (epoch or 0) != self.case.epoch:
            self.faults.append(f"{self._name}, {cell}: labelled {text[:70]!r} at {epoch}")

    def _move(self, cell, surface, kind, path, inverse, refusal=""):
        output = self.stem().with_suffix(path.suffix.replace(".fgb", ".gpkg"))
        try:
            moved, warnings = SURFACES[surface](kind, path, self.parameters, inverse, output)
        except Refused as reason:
            is_due = bool(refusal and re.search(refusal, str(reason)))
            self.counts["refused"] += is_due
            self.faults += [f"{self._name}, {cell}: refused: {reason}"] * (not is_due)
            return None
        self.faults += [f"{self._name}, {cell}: not refused"] * bool(refusal)
        is_mirrored = kind == "drawing" and self._is_left_handed != (self._own.z_unit < 0)
        if len(warnings) > len(self._saved.warnings) + is_mirrored:
            self.faults.append(f"{self._name}, {cell}: warned: {warnings[-1]}")
        return moved
