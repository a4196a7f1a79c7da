"""Transformations, their angles, and the shape of a set of points."""
