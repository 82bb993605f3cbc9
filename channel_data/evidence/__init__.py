"""What a file says about itself, and the reading that agrees with all of it."""
