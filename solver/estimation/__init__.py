"""Finding the parameters: the closed form of each model, and the adjustment from there."""
