"""The APs that an agent hosts, and their policies."""
