"""datumfit:transformpointcloud"""

from __future__ import annotations

from ..formats.kinds import Content
from ..solver.messages import say
from .moving_files import MovingFiles


class TransformPointCloud(MovingFiles):
    """Moves a point cloud with a parameter file."""

    id_ = "transformpointcloud"
    title = say("Transform point cloud")
    help_text = say(
        "Moves a LAS, LAZ, COPC, E57, PTS or XYZ file with a DatumFit parameter file, or back "
        "with the exact inverse. All attributes, images and unrelated header records are kept. "
        "Scales, offsets, bounds and the CRS are set anew.\n"
        "The CRS and the units are read from the header. Choose a CRS only where that is wrong.\n"
        "LAS needs the Python packages laspy and lazrs, and E57 needs pye57."
    )
    content = Content.CLOUD
    input_label = say("Input cloud")
