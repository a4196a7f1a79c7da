"""A transformation in the forms that other programs take."""
