"""Moving a point list, and leaving all else in its file as it is."""
