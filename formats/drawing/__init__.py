"""Moving CAD drawings, from DXF to DXF."""
