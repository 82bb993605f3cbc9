"""Results, and the files that keep them."""
