"""Serves the dashboard's files."""

from fastapi import FastAPI


def add_pages(app: FastAPI) -> None:
    """Add `/` and the files that it loads."""
