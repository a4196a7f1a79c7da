"""A whole job: a GeoPackage, a project or a folder tree, moved into a new folder."""
