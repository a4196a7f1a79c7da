"""Moving and writing vector layers."""
