"""Points, and the pairs that they make."""
