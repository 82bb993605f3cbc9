"""Searches over pilots, clusters and awake APs, from long-term gains alone."""
