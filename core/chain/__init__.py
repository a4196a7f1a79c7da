"""A transformation as a list of steps."""
