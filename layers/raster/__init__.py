"""Moving images and height grids."""
