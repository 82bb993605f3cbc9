"""The control loop: what is wanted, what is, and the next thing to do."""
