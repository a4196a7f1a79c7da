"""From control to a solution, and what that solution predicts."""
