"""Designs and meshes: LandXML, IFC, PLY and OBJ."""
