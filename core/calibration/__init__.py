"""A calibration as it is printed: an origin, a rotation, a scale and a plane of heights."""
