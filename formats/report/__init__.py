"""A solution for people to read."""
