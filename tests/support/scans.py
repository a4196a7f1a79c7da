"""Writing and reading E57 with pye57 alone. Import it after `pytest.importorskip("pye57")`."""

import numpy as np
from pye57 import libe57
from pyquaternion import Quaternion

XYZ = ("cartesianX", "cartesianY", "cartesianZ")
POLAR = ("sphericalRange", "sphericalAzimuth", "sphericalElevation")
NORMAL = ("nor:normalX", "nor:normalY", "nor:normalZ")
EXTENSIONS = {"nor": "http://www.libe57.org/E57_NOR_surface_normals.txt", "own": "urn:own"}


class Records(dict):
    """Columns by their paths. `steps` has the scale of those that are scaled integers."""

    def __init__(self, columns, steps=()):
        super().__init__({name: np.ascontiguousarray(c) for name, c in dict(columns).items()})
        self.steps = dict(steps)


def pose(axis, degrees, shift):
    turn = Quaternion(axis=axis, degrees=degrees).elements
    return {
        "rotation": dict(zip("wxyz", turn)),
        "translation": dict(zip("xyz", map(float, shift))),
    }


def placed(node, points):
    """(n, 3) points of a scan's or an image's frame, in the file's."""
    own = node.get("pose", {})
    turn = Quaternion([own["rotation"][k] for k in "wxyz"] if "rotation" in own else [1, 0, 0, 0])
    return points @ turn.rotation_matrix.T + [own.get("translation", {}).get(k, 0) for k in "xyz"]


def stacked(scan, names=XYZ):
    values = np.column_stack([scan["points"][name] for name in names]).astype(float)
    if names != POLAR:
        return values
    r, azimuth, elevation = values.T
    flat = r * np.cos(elevation)
    return np.column_stack([flat * np.cos(azimuth), flat * np.sin(azimuth), r * np.sin(elevation)])


def write_e57(path, scans, images=(), crs="", **others):
    """Dicts are structures, lists vectors, and bytes blobs."""
    file, later = libe57.ImageFile(str(path), "w"), []
    for prefix, uri in {"": libe57.E57_V1_0_URI, **EXTENSIONS}.items():
        file.extensionsAdd(prefix, uri)
    root = {"formatName": "ASTM E57 3D Imaging Data File", "guid": "file", "versionMajor": 1}
    root.update(versionMinor=0, coordinateMetadata=crs, data3D=[*scans], images2D=[*images])
    for name, value in {**root, **others}.items():
        file.root().set(name, _node(file, value, later))
    for node, value in later:
        if isinstance(value, bytes):
            node.write(bytearray(value), 0, len(value))
            continue
        columns = {
            name: column.astype("q" if column.dtype.kind == "i" else "d")
            for name, column in value.items()
        }
        count = len(next(iter(columns.values())))
        writer = node.writer(
            _buffers(file, columns if count else dict.fromkeys(value, np.zeros(1)))
        )
        writer.write(count)
        writer.close()
    file.close()
    return path


def read_e57(path):
    file = libe57.ImageFile(str(path), "r")
    try:
        return _value(file, file.root())
    finally:
        file.close()


def _buffers(file, columns):
    buffers = libe57.VectorSourceDestBuffer()
    for name, column in columns.items():
        buffers.append(libe57.SourceDestBuffer(file, name, column, len(column), True, True))
    return buffers


def _field(file, column, step):
    if step:
        low, high = int(np.floor(column.min() / step)), int(np.ceil(column.max() / step))
        return libe57.ScaledIntegerNode(file, low, low, high, step, 0.0)
    if column.dtype.kind == "i":
        return libe57.IntegerNode(file, int(column.min()), int(column.min()), int(column.max()))
    single = column.dtype == np.float32
    return libe57.FloatNode(file, 0.0, libe57.E57_SINGLE if single else libe57.E57_DOUBLE)


def _node(file, value, later):
    if isinstance(value, Records):
        prototype = libe57.StructureNode(file)
        for name, column in value.items():
            holder = name.rpartition("/")[0]
            if holder and not prototype.isDefined(holder):
                prototype.set(holder, libe57.StructureNode(file))
            prototype.set(name, _field(file, column, value.steps.get(name)))
        node = libe57.CompressedVectorNode(file, prototype, libe57.VectorNode(file, True))
        later.append((node, value))
    elif isinstance(value, bytes):
        node = libe57.BlobNode(file, len(value))
        later.append((node, value))
    elif isinstance(value, dict):
        node = libe57.StructureNode(file)
        for name, each in value.items():
            node.set(name, _node(file, each, later))
    elif isinstance(value, list):
        node = libe57.VectorNode(file, True)
        for each in value:
            node.append(_node(file, each, later))
    else:
        kinds = {str: libe57.StringNode, int: libe57.IntegerNode}
        node = kinds.get(type(value), libe57.FloatNode)(file, value)
    return node


def _leaves(node):
    for each in (node[number] for number in range(len(node))):
        yield from _leaves(each) if isinstance(each, libe57.StructureNode) else [each]


def _value(file, node):
    if isinstance(node, libe57.CompressedVectorNode):
        columns = {
            leaf.pathName()[1:]: np.zeros(
                node.childCount(), "q" if isinstance(leaf, libe57.IntegerNode) else "d"
            )
            for leaf in _leaves(libe57.StructureNode(node.prototype()))
        }
        if node.childCount():
            reader = node.reader(_buffers(file, columns))
            assert reader.read() == node.childCount()
            reader.close()
        return columns
    if isinstance(node, libe57.BlobNode):
        return node.read_buffer().tobytes()
    if isinstance(node, libe57.StructureNode):
        return {node[n].elementName(): _value(file, node[n]) for n in range(len(node))}
    if isinstance(node, libe57.VectorNode):
        return [_value(file, node[n]) for n in range(len(node))]
    return node.scaledValue() if isinstance(node, libe57.ScaledIntegerNode) else node.value()
