"""Testing a fit: blunders, systematic errors, and the warnings about them."""
