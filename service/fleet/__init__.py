"""The agents as the service sees them: who is there, who hosts what, and calls to them."""
