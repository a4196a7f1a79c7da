"""The residuals drawn in the dialog and on the map."""
