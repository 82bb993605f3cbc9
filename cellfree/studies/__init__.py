"""Many solves that answer one question, and their figures."""
