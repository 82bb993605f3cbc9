"""A policy's stored form, and its forms for the agents and the API."""
