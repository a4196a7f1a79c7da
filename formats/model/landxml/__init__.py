"""LandXML 1.0 to 2.0, moved by changing its numbers in place."""
