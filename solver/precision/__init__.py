"""How well the parameters and new points are known."""
