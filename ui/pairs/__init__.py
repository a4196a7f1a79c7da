"""The table of pairs, and the ways to add to it."""
