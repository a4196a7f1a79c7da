"""Point files, the parameter file, PROJ and WKT text, and the report. No QGIS is needed."""
