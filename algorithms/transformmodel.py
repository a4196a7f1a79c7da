"""datumfit:transformmodel"""

from __future__ import annotations

from ..formats.kinds import Content
from ..solver.messages import say
from .moving_files import MovingFiles


class TransformModel(MovingFiles):
    """Moves a design or a mesh with a parameter file."""

    id_ = "transformmodel"
    title = say("Transform model (LandXML, IFC, mesh)")
    help_text = say(
        "Moves a LandXML design, an IFC model or a PLY or OBJ mesh with a DatumFit parameter "
        "file, or back. The coordinates change, with all that depends on them, and the rest is "
        "kept. The log names anything that could not be moved.\n"
        "An IFC model gets a map conversion, and its geometry is not touched.\n"
        "IFC needs the Python package ifcopenshell, and PLY needs plyfile."
    )
    content = Content.MODEL
    input_label = say("Input model")
