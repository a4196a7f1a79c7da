"""What DatumFit is about, with no QGIS and no file syntax."""
