"""Moving an E57 file: one pass finds how far each scan reaches, and a second copies the file."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ....core.mover import zero_doubts
from ....core.route import Route, extremes
from ....solver import DatumFitError, FitWarning
from ....solver.arrays import Floats
from ....solver.errors import NOTE, all_in_unit, name_some
from ....solver.messages import Length, say, say_count
from ...atomic import staged
from .crs import METADATA, for_e57, metadata, unit_doubts
from .library import Library, opened
from .points import CARTESIAN, MovedPoints
from .poses import TOLERANCE, Placing
from .scan import Scan, is_by_origin, scans_in
from .tree import (
    child,
    children,
    fields,
    has_unit_rotation,
    number,
    pose_of,
    posed,
    set_pose,
    text,
    walk,
    with_numbers,
)
from .worker import Node

_FIRST_PASS = 0.25  # its share of the time
_BLOB_BYTES = 100  # that take about as long to copy as a record
_PROJECTIONS = {"pinholeRepresentation", "sphericalRepresentation", "cylindricalRepresentation"}
_ORIGIN = np.zeros((1, 3))


def transform_e57(
    path: str, output: str, route: Route, progress: Callable[[float], None]
) -> list[FitWarning]:
    """Write the moved file, and return what is doubtful."""
    route = for_e57(route)
    # The worker ends first, as Windows neither moves nor deletes a file that it has open.
    with staged(output) as draft, opened(path) as library:
        _refuse_uncopyable(path, library.root)
        job = _Job(library, route, progress)
        job.place()
        job.write(draft)
    return list(all_in_unit(job.warnings(), route.parameters.unit))


class _Job:
    """Changes the library's tree into the output's."""

    def __init__(self, library: Library, route: Route, progress: Callable[[float], None]) -> None:
        self._library, self._root, self._route = library, library.root, route
        self._progress, self._done = progress, 0.0
        self._scans = scans_in(library)
        self._rigid: dict[str, Placing] = {}  # by the scan's GUID
        self._moved: list[MovedPoints] = []
        self._images = list(children(self._root, "images2D").values())
        nodes = [*(scan.node for scan in self._scans), *self._images]
        self._stretched = [_name(node) for node in nodes if not has_unit_rotation(node)]
        self._unplaced: list[str] = []
        self._mirrors_images = False
        self._far: FitWarning | None = None
        self._reached: Floats = np.empty((0, 3))

    def place(self) -> None:
        """Give each scan and image its new pose, and the file its new CRS."""
        total = sum(scan.records["size"] for scan in self._scans)
        for scan in self._scans:
            self._place_scan(scan, lambda count: self._step(_FIRST_PASS * count / total))
        for image in self._images:
            self._place_image(image)
        crs = metadata(self._route.parameters.target)
        self._root["children"][METADATA] = {"type": "String", "value": crs}

    def write(self, draft: Path) -> None:
        """Copy all that is not in the tree."""
        library, own = self._library, {path for each in self._moved for path in each.paths}
        library.order("create", str(draft), self._root)
        work, total = [(each.write(), 1.0) for each in self._moved], 1.0
        for path, node in walk(self._root):
            if node["type"] == "Blob":
                work.append((library.copy_blob(path), 1 / _BLOB_BYTES))
                total += node["size"] / _BLOB_BYTES
            elif node["type"] == "CompressedVector":
                work += [(library.copy(path, node), 1.0)] * (path not in own)
                total += node["size"]
        for counts, weight in work:
            for count in counts:
                self._step((1 - _FIRST_PASS) * weight * count / total)
        library.order("close")
        self._progress(1.0)

    def warnings(self) -> Iterator[FitWarning]:
        """All that there is to say."""
        yield from filter(None, [self._far])
        yield from self._route.outlook(self._reached)
        yield from zero_doubts(self._route, self._reached)
        yield from unit_doubts(self._route)
        if self._moved:
            message = say_count(
                "The transformation is not rigid within {1} over {0} scan, so its points were "
                "moved as well as its pose.",
                "The transformation is not rigid within {1} over {0} scans, so their points were "
                "moved as well as their poses.",
                len(self._moved),
                Length(TOLERANCE),
            )
            yield FitWarning(NOTE, message)
        if self._stretched:
            message = say(
                "The rotations of these scans or images are not unit quaternions, and were scaled "
                "to be: {0}. Check how they lie.",
                name_some(self._stretched),
            )
            yield FitWarning("reading", message)
        if self._unplaced:
            message = say(
                "These images or empty scans have no place in the target, and keep their old "
                "poses: {0}. Place them again.",
                name_some(self._unplaced),
            )
            yield FitWarning("attributes", message)
        if self._mirrors_images:
            message = say(
                "The transformation mirrors, and a pose cannot. The images stand in the right "
                "places, but no longer match the points. Colour the points before moving them."
            )
            yield FitWarning("attributes", message)
        if others := _other_extensions(self._root):
            message = say(
                "These extensions were kept as they are, with any coordinates in them: {0}.",
                name_some(others),
            )
            yield FitWarning(NOTE, message)

    def _step(self, share: float) -> None:
        self._done += share
        self._progress(min(self._done, 1.0))

    def _way(self, points: Floats) -> Floats:
        return self._route.apply(points) * self._route.parameters.target.metres

    def _place_scan(self, scan: Scan, step: Callable[[int], None]) -> None:
        sample = scan.sample(step)
        if not len(sample):
            self._place_alone(scan.node)
            return
        reached = posed(scan.pose, sample)
        self._route.apply(reached)  # so that a refusal names a real point
        self._far = self._far or self._route.far_warning(reached)
        self._reached = extremes(np.vstack([self._reached, reached]))
        placing = Placing.over(self._way, scan.pose, sample)
        if not self._route.has_triangles:  # a small one could lie between the sample's points
            placing = placing.quickened(sample)
        if placing.is_rigid(sample, lambda: scan.points(lambda count: self._step(0))):
            set_pose(scan.node, placing.rigid)
            _mend_bounds(scan.node, sample)
            self._rigid[text(scan.node, "guid")] = placing
        else:
            pose = placing.upright(is_by_origin(sample))
            set_pose(scan.node, pose)
            self._moved.append(MovedPoints(scan, placing, pose))

    def _place_image(self, image: Node) -> None:
        pose, projects = pose_of(image), bool(children(image).keys() & _PROJECTIONS)
        if not projects and np.array_equal(pose, np.eye(3, 4)):
            return  # a snapshot, which was never placed
        guid = text(image, "associatedData3DGuid")
        if guid and guid in self._rigid:
            set_pose(image, self._rigid[guid].carrying(pose))
        elif placing := self._place_alone(image):
            self._mirrors_images |= projects and placing.mirrors

    def _place_alone(self, node: Node) -> Placing | None:
        try:
            placing = Placing.over(self._way, pose_of(node), _ORIGIN)
        except DatumFitError:
            self._unplaced.append(_name(node))
            return None
        set_pose(node, placing.upright())
        return placing


def _name(node: Node) -> str:
    return text(node, "name") or text(node, "guid")


def _mend_bounds(scan: Node, sample: Floats) -> None:
    """Some writers give them in the file's frame, where they would now be wrong."""
    old = child(scan, "cartesianBounds")
    stated = np.array([number(old, name) for name in CARTESIAN])
    true = np.r_[sample.min(axis=0), sample.max(axis=0)]
    if old and max(*(stated - true)[:3], *(true - stated)[3:]) > TOLERANCE:
        scan["children"]["cartesianBounds"] = with_numbers(old, dict(zip(CARTESIAN, true)))


def _other_extensions(root: Node) -> list[str]:
    """The prefixes of the elements that are neither the standard's nor normals."""
    paths = (name for path, node in walk(root) for name in (path, *fields(node)))
    names = (path.rpartition("/")[2].partition(":") for path in paths)
    return sorted({prefix for prefix, _, name in names if name and name[:-1] != "normal"})


def _refuse_uncopyable(file: str, root: Node) -> None:
    for path, node in walk(root):
        kinds = {each["type"] for each in children(node).values() if node["type"] == "Vector"}
        if "Blob" in kinds or any("limits" not in each for each in fields(node).values()):
            raise DatumFitError(
                say(
                    "{0} has text records or a list of blobs at {1}, which pye57 cannot copy. "
                    "Export it without that extension.",
                    file,
                    path,
                )
            )
