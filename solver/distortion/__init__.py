"""What is left after the model and is smooth: finding it, and correcting it."""
